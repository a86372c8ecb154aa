// What the operations of words.py call, where C++ has no operator or leaves a result undefined.

#include <stddef.h>
#include <stdint.h>

#define APART __attribute__((noinline))
#define INLINE __attribute__((always_inline)) inline
#define RARELY(test) __builtin_expect((test) != 0, 0)

static inline uint64_t left(uint64_t a, uint64_t by) { return by < 64 ? a << by : 0; }
static inline uint64_t right(uint64_t a, uint64_t by) { return by < 64 ? a >> by : 0; }
static inline uint64_t signed_right(int64_t a, uint64_t by) { return a >> (by < 64 ? by : 63); }
static inline uint64_t quotient(uint64_t a, uint64_t b) { return b ? a / b : 0; }
static inline uint64_t remainder_of(uint64_t a, uint64_t b) { return b ? a % b : 0; }

// Word N - 1 of the product of two numbers of N words, each with its lowest first.
template <size_t N> uint64_t top_of_product(const uint64_t (&a)[N], const uint64_t (&b)[N]) {
    uint32_t sum[2 * N] = {};
    for (size_t i = 0; i < 2 * N; i++) {
        uint64_t factor = uint32_t(a[i / 2] >> i % 2 * 32), carry = 0;
        for (size_t j = 0; factor && i + j < 2 * N; j++) {
            carry += factor * uint32_t(b[j / 2] >> j % 2 * 32) + sum[i + j];
            sum[i + j] = uint32_t(carry);
            carry >>= 32;
        }
    }
    return sum[2 * N - 2] | uint64_t(sum[2 * N - 1]) << 32;
}

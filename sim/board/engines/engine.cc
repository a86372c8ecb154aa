// Compiled with each part's CXXRTL model, and with FPGAPart or ChipPart defined.
// parts.py describes the bits of `i` and `o`.

#include "part.cc"

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

using Part = cxxrtl_design::p_part;

// CXXRTL makes a port a wire or a plain value, as it sees fit.
template <size_t Bits> const uint32_t *words(const cxxrtl::value<Bits> &port) { return port.data; }
template <size_t Bits> const uint32_t *words(const cxxrtl::wire<Bits> &port) { return port.curr.data; }

EXPORT Part *part_new() {
    Part *part = new Part;
    part->step();
    return part;
}

EXPORT void part_delete(Part *part) { delete part; }

#ifdef FPGAPart

EXPORT uint64_t fpga_pins(Part *fpga) {
    return words(fpga->p_o)[0] | uint64_t(words(fpga->p_o)[1]) << 32;
}

EXPORT const uint32_t *fpga_row(Part *fpga) { return words(fpga->p_row); }

// The FPGA's outputs are registers, so they are known before its next inputs are, and one
// evaluation is enough for a tick. Nothing in it acts on the clock's falling edge.
EXPORT uint64_t fpga_tick(Part *fpga, uint64_t inputs) {
    fpga->p_i.set(inputs);
    fpga->prev_p_clk.set(false);
    fpga->p_clk.set(true);
    fpga->step();
    return fpga_pins(fpga);
}

#else

EXPORT const uint32_t *chip_gain(Part *chip) { return words(chip->p_gain); }

// One evaluation gives both this tick's outputs and the next state. That holds for a model with
// no combinational feedback; for any other, `o` would be a wire and this would not compile.
static uint32_t chip_tick(Part *chip, uint64_t inputs, uint64_t state) {
    chip->p_i.set(inputs);
    chip->p_state.set(state);
    chip->prev_p_clk.set(false);
    chip->p_clk.set(true);
    chip->eval();
    chip->commit();
    return chip->p_o.data[0];
}

// Runs this library's chips against the FPGA of another. `fitted` has the length of each chain.
// `leds` has a word for every chip, for each value that `row` can take.
EXPORT void chain_run(Part **chips, size_t count, const uint32_t *fitted, size_t chains,
                      const uint64_t *leds, const uint64_t *states, void *fpga,
                      uint64_t (*fpga_tick)(void *, uint64_t), uint64_t pins, const uint32_t *row,
                      const uint64_t *stimulus, uint64_t *trace, uint32_t *returns,
                      uint16_t *outputs, size_t ticks) {
    for (size_t t = 0; t < ticks; t++) {
        const uint64_t *lit = leds + *row * count;
        uint32_t returned = 0, xerr = 1;
        size_t n = 0;
        for (size_t chain = 0; chain < chains; chain++) {
            uint32_t serial = fitted[chain] ? pins >> (16 + chain) & 1 : 1;
            for (size_t end = n + fitted[chain]; n < end; n++) {
                uint32_t o = chip_tick(chips[n], lit[n] | (pins & 0xfe) | serial, states[n]);
                *outputs++ = uint16_t(o);
                serial = o >> 16 & 1;
                xerr &= o >> 17;
            }
            returned |= serial << chain;
        }
        trace[t] = pins;
        returns[t] = returned |= xerr << 16;
        pins = fpga_tick(fpga, stimulus[t] | returned);
    }
}

#endif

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

template <class Port> uint64_t word(const Port &port) {
    return words(port)[0] | (Port::bits > 32 ? uint64_t(words(port)[Port::bits > 32]) << 32 : 0);
}

// What the chips' library sees of the FPGA's, between two ticks.
struct Pins {
    uint64_t o;
    uint32_t row, address;
};

EXPORT Part *part_new() {
    Part *part = new Part;
    part->step();
    return part;
}

EXPORT void part_delete(Part *part) { delete part; }

#ifdef FPGAPart

EXPORT void fpga_pins(Part *fpga, Pins *pins) {
    *pins = {word(fpga->p_o), words(fpga->p_row)[0], words(fpga->p_address)[0]};
}

// The FPGA's outputs are registers, so they are known before its next inputs are, and one
// evaluation is enough for a tick. Nothing in it acts on the clock's falling edge.
EXPORT void fpga_tick(Part *fpga, uint64_t inputs, Pins *pins) {
    fpga->p_i.set(inputs);
    fpga->prev_p_clk.set(false);
    fpga->p_clk.set(true);
    fpga->step();
    fpga_pins(fpga, pins);
}

#else

EXPORT const uint32_t *chip_gain(Part *chip) { return words(chip->p_gain); }

EXPORT size_t chip_gain_bytes() { return (decltype(Part::p_gain)::bits + 7) / 8; }

// One evaluation gives both this tick's outputs and the next state. That holds for a model with
// no combinational feedback; for any other, `o` would be a wire and this would not compile.
static uint32_t chip_tick(Part *chip, uint32_t inputs) {
    chip->p_i.set(inputs);
    chip->prev_p_clk.set(false);
    chip->p_clk.set(true);
    chip->eval();
    chip->commit();
    return chip->p_o.data[0];
}

// compiled.py has the same members.
struct Run {
    Part **chips;
    const uint32_t *fitted;  // the length of each chain
    void *fpga;
    void (*fpga_pins)(void *, Pins *);
    void (*fpga_tick)(void *, uint64_t, Pins *);
    const uint8_t *memory;
    const uint64_t *stimulus, *leds, *states, *oscillators_khz;
    uint64_t *pins;
    uint32_t *returned;
    uint64_t *outputs;
    uint8_t *strobes;  // may be null
    size_t count, chains, memory_bytes, ticks;
};

// Runs this library's chips against the FPGA of another.
EXPORT void chain_run(const Run *arguments) {
    const Run run = *arguments;
    for (size_t n = 0; n < run.count; n++) {
        run.chips[n]->p_state.set(run.states[n]);
        run.chips[n]->p_oscillator__khz.set(uint32_t(run.oscillators_khz[n]));
    }
    Pins pins;
    run.fpga_pins(run.fpga, &pins);
    uint32_t row = ~pins.row;
    for (size_t t = 0; t < run.ticks; t++) {
        if (row != pins.row) {
            row = pins.row;
            for (size_t n = 0; n < run.count; n++) {
                const uint64_t *leds = run.leds + 3 * (row * run.count + n);
                run.chips[n]->p_open__leds.set(leds[0]);
                run.chips[n]->p_shorted__leds.set(leds[1]);
                run.chips[n]->p_leaking.set(leds[2]);
            }
        }
        uint32_t returned = 0, xerr = 1;
        size_t n = 0;
        for (size_t chain = 0; chain < run.chains; chain++) {
            uint32_t o = (pins.o & 2) | (run.fitted[chain] ? pins.o >> (16 + chain) & 1 : 1);
            for (size_t end = n + run.fitted[chain]; n < end; n++) {
                o = chip_tick(run.chips[n], (pins.o & 0xfc) | (o & 3));
                run.outputs[t * run.count + n] = word(run.chips[n]->p_out);
                if (run.strobes) run.strobes[t * run.count + n] = o >> 3;
                xerr &= o >> 2;
            }
            returned |= (o & 1) << chain;
        }
        run.pins[t] = pins.o;
        run.returned[t] = returned |= xerr << 16;
        uint64_t byte = pins.address < run.memory_bytes ? run.memory[pins.address] : 0xff;
        run.fpga_tick(run.fpga, run.stimulus[t] | returned | byte << 56, &pins);
    }
}

#endif

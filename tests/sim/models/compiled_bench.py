"""Runs chains of compiled models on arrays of pin levels: a 16-bit period takes milliseconds."""

import ctypes
import functools
import weakref

import numpy as np
from amaranth.back import rtlil
from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from tlc59xx.toolchain.compiler import compile_library, find_compiler

PINS = ("sin", "sclk", "xlat", "blank", "gsclk")
STROBES = ("sout", "scko", "latched", "pwm_clock", "cycle_start")
_OUT_BITS, _WIDE_BITS = 48, 384

# As on the virtual board, a tick is one evaluation. With feedback, `p_o` would have no `data`.
_DRIVER = """
#include <cstring>
#include "part.cc"
using Part = cxxrtl_design::p_part;
template <size_t N> auto words(cxxrtl::value<N> &port) { return port.data; }
template <size_t N> auto words(cxxrtl::wire<N> &port) { return port.curr.data; }
extern "C" {
Part *create() { return new Part; }
void destroy(Part *part) { delete part; }
void run(Part *part, char *conditions, uint8_t *pins, uint64_t *trace, size_t ticks, char *gain) {
    memcpy(part->p_conditions.data, conditions, sizeof part->p_conditions.data);
    for (size_t t = 0; t < ticks; t++) {
        part->p_i.set(pins[t]);
        part->prev_p_clk.set(false);
        part->p_clk.set(true);
        part->eval();
        part->commit();
        trace[t] = part->p_o.data[0] | uint64_t(part->p_o.data[1]) << 32;
    }
    memcpy(gain, words(part->p_gain), sizeof part->p_conditions.data);
}
}
"""


class _Part(wiring.Component):
    def __init__(self, model):
        self.model = model
        members = model.signature.members
        inputs = [name for name in members if members[name].flow == In and name not in PINS]
        self.inputs = {name: Value.cast(getattr(model, name)) for name in inputs}
        super().__init__(
            {"i": In(8), "conditions": In(_WIDE_BITS), "o": Out(64), "gain": Out(_WIDE_BITS)}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.model = model = self.model
        m.d.comb += [
            getattr(model, p).eq(self.i[n]) for n, p in enumerate(PINS) if hasattr(model, p)
        ]
        m.d.comb += [
            Cat(self.inputs.values()).eq(self.conditions),
            self.o[:_OUT_BITS].eq(model.out),
            self.o[_OUT_BITS:].eq(Cat(getattr(model, name, 0) for name in STROBES)),
            self.gain.eq(model.gain()),
        ]
        return m


def _build(design):
    """The library for some RTLIL. It is kept beside the virtual board's parts."""
    script = "read_rtlil part.il\nhierarchy -top part\nwrite_cxxrtl -g0 part.cc\n"
    sources = {"part.il": design, "part.ys": script, "engine.cc": _DRIVER}
    return compile_library(sources, find_compiler(), ["-O1", "-fvisibility=default"])


@functools.cache
def _compile(model_type, clock_hz):
    part = _Part(model_type(clock_hz=clock_hz))
    library = ctypes.CDLL(str(_build(rtlil.convert(part, name="part", emit_src=False))))
    library.create.restype = pointer = ctypes.c_void_p
    library.destroy.argtypes = [pointer]
    library.run.argtypes = [pointer, pointer, pointer, pointer, ctypes.c_size_t, pointer]
    return part, library


def pack(values, bits):
    """One number, with the first value lowest."""
    return sum(int(value) << bits * n for n, value in enumerate(values))


def bits_of(word, length):
    """Top bit first."""
    return [word >> n & 1 for n in reversed(range(length))]


def _repeated(pattern, ticks):
    return np.tile(np.asarray(pattern, np.uint8), -(-ticks // np.size(pattern)))[:ticks]


class Chip:
    """One model. Its outputs so far are attributes with an entry for each tick."""

    def __init__(self, part, library, **conditions):
        self._part, self._library = part, library
        self._handle = library.create()
        weakref.finalize(self, library.destroy, self._handle)
        self.conditions = {name: port.init for name, port in part.inputs.items()} | conditions
        self._trace = np.empty(0, np.uint64)
        self.currents = None

    def run(self, pins):
        assert self.conditions.keys() == self._part.inputs.keys()
        word = 0
        for name, port in reversed(self._part.inputs.items()):
            value = self.conditions[name]
            word = word << len(port) | getattr(value, "value", value)
        packed = sum(np.asarray(pins[p], np.uint8) << n for n, p in enumerate(PINS))
        trace, gain = np.empty(len(packed), np.uint64), ctypes.create_string_buffer(_WIDE_BITS // 8)
        conditions = word.to_bytes(len(gain), "little")
        self._library.run(
            self._handle, conditions, packed.ctypes.data, trace.ctypes.data, len(trace), gain
        )
        self._trace = np.concatenate([self._trace, trace])
        self.currents = self._part.model.currents(int.from_bytes(gain.raw, "little"))

    def _bit(self, n):
        return (self._trace >> np.uint64(n) & np.uint64(1)).astype(bool)

    def __getattr__(self, name):
        if name not in STROBES:
            raise AttributeError(name)
        return self._bit(_OUT_BITS + STROBES.index(name))

    @property
    def out(self):
        return self._trace & np.uint64(2**_OUT_BITS - 1)

    def output(self, n):
        return self._bit(n)

    def ticks(self, strobe):
        return np.flatnonzero(getattr(self, strobe))

    def lit(self, start, end=None):
        """For each PWM clock between two ticks, and each output: whether it was on."""
        lags = np.array(self._part.model.output_lags)
        clocks = self.ticks("pwm_clock")
        clocks = clocks[(clocks >= start) & (clocks < (end or len(self._trace) - lags.max()))]
        outputs = np.arange(len(lags), dtype=np.uint64)
        return (self._trace[clocks[:, None] + lags] >> outputs & np.uint64(1)).astype(bool)

    def period(self):
        """``lit`` for the last whole period."""
        return self.lit(*self.ticks("cycle_start")[-2:])

    def levels(self):
        return self.period().sum(axis=0).tolist()


class Bench:
    """Drives a chain, chip 0 first. Pins keep their last levels; ``now`` is the next tick."""

    def __init__(self, model_type, clock_hz, chips=1, **conditions):
        compiled = _compile(model_type, clock_hz)
        self.pins = {pin: conditions.pop(pin, 0) for pin in PINS}
        self.chips = [Chip(*compiled, **{"seed": n, **conditions}) for n in range(chips)]
        self.chip = self.chips[0]
        self._remakes_clock = hasattr(compiled[0].model, "scko")
        self.now = 0
        self.run(4)

    def set(self, **conditions):
        for chip in self.chips:
            chip.conditions |= conditions

    def run(self, ticks, **levels):
        """Each of ``levels`` is a pin's level, or a pattern of levels that repeats."""
        pins = {p: _repeated(level, ticks) for p, level in (self.pins | levels).items()}
        self.pins = {pin: wave[-1] for pin, wave in pins.items()}
        for chip in self.chips:  # nothing flows back along a chain, so each can run in turn
            chip.run(pins)
            pins["sin"] = chip.sout[self.now :]
            if self._remakes_clock:
                pins["sclk"] = chip.scko[self.now :]
        self.now += ticks

    def shift(self, bits, low=2, high=2):
        """Returns what the last SOUT showed just before each rise of SCLK, as one number."""
        start, period = self.now, low + high
        self.run(len(bits) * period, sin=np.repeat(bits, period), sclk=[0] * low + [1] * high)
        self.pins["sclk"] = 0
        return pack(self.chips[-1].sout[start + low - 1 :: period][::-1], 1)

    def latch(self):
        """Returns the tick in which XLAT rose."""
        self.run(10, xlat=[0, 1, 1, 0, 0, 0, 0, 0, 0, 0])
        return self.now - 9

    def power_cycle(self):
        for powered in (0, 1):
            self.set(powered=powered)
            self.run(16)

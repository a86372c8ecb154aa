"""The two kinds of part on a virtual board, each with its signals packed into a few words.

The FPGA and the chip are compiled apart, so a long chain takes no longer to compile than one chip.
``engine.cc`` relies on the bit positions marked below.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....spec.chip import OUTPUTS
from ....spec.config import LIMITS

#: Bits 1 to 7 of ``FPGA_OUT`` and of ``CHIP_IN``. The last two are noise, for faulty wires.
BUS = {"sclk": 1, "xlat": 1, "blank": 1, "gsclk": 1, "mode": 1, "random": 1, "glitch": 1}
#: What can be wrong with a data wire, by code; 0 is nothing.
WIRE_FAULTS = {"low": 1, "high": 2, "floating": 3, "noisy": 4}
#: How often a chip takes SCLK's falling edge for a second rising one, by code; 0 is never.
DOUBLE_CLOCKS = {"always": 1, "sometimes": 2}

#: The SOUTs are bits 0 to 15, and XERR is bit 16; the rest is the stimulus.
FPGA_IN = data.StructLayout(
    {
        "sout": LIMITS["chains"],
        "xerr": 1,
        **dict.fromkeys(("rx", "button", "reset", "xerr_cut", "random", "glitch"), 1),
        "sout_lag": 2,
        "xerr_grounded": 1,
        "xerr_rise": 24,
    }
)
#: What is traced. The SINs are bits 16 to 31.
FPGA_OUT = data.StructLayout(
    {
        "_": 1,
        **BUS,
        **dict.fromkeys(("tx", "alive", "fault", "rx"), 1),
        "__": 4,
        "sin": LIMITS["chains"],
        "rows_on": LIMITS["rows"],
    }
)
#: SIN is bit 0. The state of the LEDs follows the row that is on.
CHIP_IN = data.StructLayout(
    {"sin": 1, **BUS, **dict.fromkeys(("open_leds", "shorted_leds", "leaking"), OUTPUTS)}
)
#: What else a test can do to a chip.
CHIP_STATE = data.StructLayout(
    {
        **dict.fromkeys(("powered", "overheated", "warm", "iref_shorted"), 1),
        "quirks": 8,
        "seed": 16,
        "output_mv": 14,
        "sin_fault": 3,
        "sout_fault": 3,
        "double_clock": 2,
        **dict.fromkeys(("mode_cut", "xlat_cut"), 1),
    }
)
#: The outputs are bits 0 to 15, SOUT is bit 16 and XERR bit 17.
CHIP_OUT = data.StructLayout({"out": OUTPUTS, "sout": 1, "xerr": 1})
GAIN_BITS = 96


def field(layout: data.StructLayout, name: str, words: np.ndarray) -> np.ndarray:
    return words >> layout[name].offset & (1 << layout[name].width) - 1


def pack(layout: data.StructLayout, **fields: Any) -> Any:
    return sum(value << layout[name].offset for name, value in fields.items())


class Trace(NamedTuple):
    """For each tick: ``FPGA_OUT``, the wires of ``FPGA_IN``, and each chip's outputs."""

    pins: np.ndarray
    returned: np.ndarray
    outputs: np.ndarray


class Engine(Protocol):
    """Simulates one FPGA wired to chains of chips."""

    #: How many ticks are worth running between two looks at the serial port.
    batch: int

    def run(self, stimulus: np.ndarray, leds: np.ndarray, states: np.ndarray) -> Trace:
        """Take ``FPGA_IN`` for each tick, and ``CHIP_IN`` and ``CHIP_STATE`` for each chip.

        ``leds`` has those for each row, and last for when no row is on.
        """

    def gains(self) -> list[int]:
        """What each chip's ``gain`` holds now."""


class FPGAPart(wiring.Component):
    """``fpga``, which has ``Standalone``'s ports, and the wires that come back to it.

    A board has a register on each of the chips' pins, and so has this. Without ``input_registers``
    only the outputs have one. ``row`` is the row that is on, or the number of rows if none is.
    """

    i: data.View
    o: data.View
    row: Signal

    def __init__(self, fpga: Any, *, input_registers: bool = True) -> None:
        self._fpga = fpga
        self._input_registers = input_registers
        resting = {"blank": hasattr(fpga.pins, "blank"), "tx": 1, "rx": 1}
        row = Out(8, init=len(getattr(fpga.pins, "rows", ())))
        super().__init__({"i": In(FPGA_IN), "o": Out(FPGA_OUT, init=resting), "row": row})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        fpga, pins, i = self._fpga, self._fpga.pins, self.i
        m.submodules.fpga = ResetInserter(i.reset)(fpga)
        m.d.comb += [fpga.rx.eq(i.rx), fpga.button.eq(i.button)]
        pads = m.d.sync if self._input_registers else m.d.comb
        if hasattr(pins, "sout"):
            souts, chains = i.sout[: len(pins.sout)], len(pins.sout)
            earlier = Signal(chains * (2 ** len(i.sout_lag) - 1))
            m.d.sync += earlier.eq(Cat(souts, earlier))
            pads += pins.sout.eq(Cat(souts, earlier).word_select(i.sout_lag, chains))
        if hasattr(pins, "xerr"):
            released = i.xerr & ~i.xerr_grounded
            rising = Signal.like(i.xerr_rise)  # ticks until the pull-up has it high
            m.d.sync += rising.eq(Mux(released, rising - rising.any(), i.xerr_rise))
            pads += pins.xerr.eq(released & ~rising.any() | i.xerr_cut)

        o = Signal(FPGA_OUT)
        m.d.sync += self.o.eq(o)
        m.d.comb += [o[name].eq(getattr(fpga, name)) for name in ("tx", "alive", "fault")]
        m.d.comb += [o[name].eq(i[name]) for name in ("rx", "random", "glitch")]
        m.d.comb += [o[p].eq(getattr(pins, p)) for p in ("sin", *BUS) if hasattr(pins, p)]
        if hasattr(pins, "rows"):
            m.d.comb += o.rows_on.eq(~pins.rows)
            m.d.sync += self.row.eq(len(pins.rows))
            for row, pin in enumerate(pins.rows):
                with m.If(~pin):
                    m.d.sync += self.row.eq(row)
        return m


class ChipPart(wiring.Component):
    """``model``, with wires that can fail. ``gain`` is what sets its currents."""

    i: data.View
    state: data.View
    o: data.View
    gain: Signal

    def __init__(self, model: Any) -> None:
        self._model = model
        super().__init__(
            {"i": In(CHIP_IN), "state": In(CHIP_STATE), "o": Out(CHIP_OUT), "gain": Out(GAIN_BITS)}
        )

    def _wire(self, bit: Value, fault: Value) -> Value:
        levels = Cat(bit, Const(0, 1), Const(1, 1), self.i.random, bit ^ self.i.glitch)
        return Mux(fault, levels.bit_select(fault, 1), bit)

    def _sclk(self, m: Module) -> Value:
        """With the fault, a pulse of one tick for each edge that the chip takes for a rise."""
        sclk, fault, was = self.i.sclk, self.state.double_clock, Signal()
        m.d.sync += was.eq(sclk)
        rings = (fault == DOUBLE_CLOCKS["always"]) | self.i.glitch
        return Mux(fault, (sclk ^ was) & (sclk | rings), sclk)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.model = model = self._model
        faulty = {
            "sin": self._wire(self.i.sin, self.state.sin_fault),
            "sclk": self._sclk(m),
            "xlat": self.i.xlat & ~self.state.xlat_cut,
            "mode": self.i.mode & ~self.state.mode_cut,
        }
        for port in (self.i, self.state):
            for name, _ in port.shape():
                if name in model.signature.members:
                    m.d.comb += Cat(getattr(model, name)).eq(faulty.get(name, port[name]))
        m.d.comb += [
            self.o.out.eq(model.out),
            self.o.sout.eq(self._wire(model.sout, self.state.sout_fault)),
            self.o.xerr.eq(getattr(model, "xerr", 1)),
            self.gain.eq(model.gain()),
        ]
        return m

"""The slow engine: Amaranth's own simulator, which needs no compiler."""

import numpy as np
from amaranth import Array, Cat, Const, Module, Signal, Value
from amaranth.sim import Simulator, SimulatorContext

from .parts import BUS, CHIP_IN, FPGA_IN, ChipPart, FPGAPart, Trace


class InterpretedEngine:
    batch = 500

    def __init__(self, fpga: FPGAPart, chains: list[list[ChipPart]], rows: int) -> None:
        m = Module()
        m.submodules.fpga = fpga
        self._chips = [chip for chain in chains for chip in chain]
        self._stimulus = Signal(FPGA_IN.size)
        self._leds = [[Signal(CHIP_IN.size) for _ in range(rows + 1)] for _ in self._chips]
        bus, leds = Cat(fpga.o[name] for name in BUS), iter(self._leds)
        souts = []
        for number, chain in enumerate(chains):
            serial: Value = fpga.o.sin[number] if chain else Const(1)
            for chip in chain:
                m.submodules += chip
                m.d.comb += chip.i.eq(Array(next(leds))[fpga.row] | Cat(serial, bus))
                serial = chip.o.sout
            souts.append(serial)
        xerr = Cat(chip.o.xerr for chip in self._chips).all()
        returned = Cat(souts) | xerr << FPGA_IN["xerr"].offset
        m.d.comb += fpga.i.eq(self._stimulus | returned)
        self._sampled = [fpga.o.as_value(), returned, *(chip.o.out for chip in self._chips)]
        self._gains = [0] * len(self._chips)

        self._work: tuple[list[int], list[list[int]], list[int]] | None = None
        self._samples: list[list[int]] = []
        self._simulator = Simulator(m)
        self._simulator.add_clock(1e-6)  # only ticks count here
        self._simulator.add_testbench(self._drive, background=True)

    async def _drive(self, ctx: SimulatorContext) -> None:
        while True:
            assert self._work is not None
            stimulus, leds, states = self._work
            for number, chip in enumerate(self._chips):
                ctx.set(chip.state.as_value(), states[number])
                for signal, words in zip(self._leds[number], leds, strict=True):
                    ctx.set(signal, words[number])
            for value in stimulus:
                ctx.set(self._stimulus, value)
                _, _, *sample = await ctx.tick().sample(*self._sampled)
                self._samples.append(sample)
            self._gains = [ctx.get(chip.gain) for chip in self._chips]
            self._work = None
            await ctx.delay(1e-9)  # hands control back to `run`, well before the next edge

    def run(self, stimulus: np.ndarray, leds: np.ndarray, states: np.ndarray) -> Trace:
        self._work, self._samples = (stimulus.tolist(), leds.tolist(), states.tolist()), []
        while self._work is not None:
            self._simulator.advance()
        samples = np.array(self._samples, np.uint64)
        return Trace(samples[:, 0], samples[:, 1], samples[:, 2:].astype(np.uint16))

    def gains(self) -> list[int]:
        return self._gains

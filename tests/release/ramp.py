"""An Amaranth design around the controller, simulated against a chip model.

Run it with `python examples/ramp.py`. On an FPGA, connect `Ramp.pins` to the pads instead.
"""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator, SimulatorContext

from tlc59xx.gateware import Controller
from tlc59xx.sim import TimingChecker, TLC5941Model
from tlc59xx.spec import ClockPlan, Config

CLOCK_HZ = 12e6


class Ramp(wiring.Component):
    """Sets each channel to ten times its number."""

    pins: wiring.PureInterface

    def __init__(self, plan: ClockPlan) -> None:
        self._channels = plan.config.channels
        self._controller = Controller(plan)
        super().__init__({"pins": Out(self._controller.pins.signature)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.controller = self._controller
        wiring.connect(m, self._controller.pins, wiring.flipped(self.pins))
        frame, done = self._controller.frame, Signal()
        m.d.comb += [
            frame.value.eq(10 * frame.channel),
            frame.write.eq(~done),
            frame.commit.eq(~done & (frame.channel == self._channels - 1)),
        ]
        with m.If(frame.ready & ~done):
            m.d.sync += [frame.channel.eq(frame.channel + 1), done.eq(frame.commit)]
        return m


def main() -> None:
    plan = ClockPlan(Config(chip="tlc5941", gsclk_hz=6e6), CLOCK_HZ)
    m = Module()
    m.submodules.ramp = ramp = Ramp(plan)
    m.submodules.chip = chip = TLC5941Model(clock_hz=CLOCK_HZ)
    for pin in ("sin", "sclk", "xlat", "blank", "gsclk", "mode"):
        m.d.comb += getattr(chip, pin).eq(getattr(ramp.pins, pin))
    m.d.comb += [ramp.pins.sout.eq(chip.sout), ramp.pins.xerr.eq(chip.xerr)]

    async def measure(ctx: SimulatorContext) -> None:
        clocks = [0] * 16
        async for _, _, out in ctx.tick().sample(chip.out):
            if any(clocks) and not out:
                break
            clocks = [count + (out >> n & 1) for n, count in enumerate(clocks)]
        print("Levels:", *(count // 2 for count in clocks))  # two clocks to a GSCLK

    sim = Simulator(m)
    sim.add_clock(1 / CLOCK_HZ)
    sim.add_testbench(measure)
    checker = TimingChecker("tlc5941").watch(sim, ramp.pins, CLOCK_HZ)
    sim.run()
    checker.check()
    print("No timing violation.")


if __name__ == "__main__":
    main()

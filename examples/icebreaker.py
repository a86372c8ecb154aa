"""A design of your own around the controller, built for an iCEBreaker: a wave runs along 32 LEDs.

Run it with `python icebreaker.py [FOLDER]`, and flash the bitstream with `iceprog` or
`openFPGALoader -b ice40_generic -f`. Two TLC5941s go on PMOD1A, wired as for `tlc59xx build`.
Holding the button darkens them, and the board's red LED shows that a chip reports a fault.
"""

import sys

from amaranth import Elaboratable, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth_boards.icebreaker import ICEBreakerPlatform

from tlc59xx.gateware import Controller
from tlc59xx.platforms import Pads, build_design, pmod_resource
from tlc59xx.spec import ClockPlan, Config

CONFIG = Config(chip="tlc5941", chips=2, sclk_hz=3e6, gsclk_hz=6e6)
PLAN = ClockPlan(CONFIG, 12e6)  # the board's oscillator, so no PLL is needed


class Wave(Elaboratable):
    """Writes frame after frame of a triangle wave, which moves on a little each time.

    The controller takes one frame in each PWM cycle, so that sets the pace.
    """

    def __init__(self, controller: Controller) -> None:
        self._frame = controller.frame

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        frame, phase, angle = self._frame, Signal(13), Signal(13)
        m.d.comb += [
            angle.eq(phase + 256 * frame.channel),
            frame.level.eq(Mux(angle[12], ~angle[:12], angle[:12])),
            frame.write.eq(1),
            frame.commit.eq(frame.channel == CONFIG.channels - 1),
        ]
        with m.If(frame.ready):
            m.d.sync += frame.channel.eq(frame.channel + 1)
            with m.If(frame.commit):
                m.d.sync += [frame.channel.eq(0), phase.eq(phase + 2)]
        return m


class Top(Elaboratable):
    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.controller = controller = Controller(PLAN)
        m.submodules.wave = Wave(controller)
        m.submodules.pads = pads = Pads(CONFIG, platform.request("tlc59xx", dir="-"))
        wiring.connect(m, controller.pins, pads.pins)

        m.submodules.button = button = io.Buffer("i", platform.request("button", dir="-"))
        m.submodules.dark = FFSynchronizer(button.i, controller.dark)
        m.submodules.led = led = io.Buffer("o", platform.request("led_r", dir="-"))
        m.d.comb += led.o.eq(controller.status.fault)
        return m


def main(folder: str = "build/wave") -> None:
    platform = ICEBreakerPlatform()
    platform.add_resources([pmod_resource(platform, CONFIG, 0)])
    print(PLAN.summary)
    print("Built", build_design(platform, Top(), folder))


if __name__ == "__main__":
    main(*sys.argv[1:2])

"""What the pins mean to a TLC5955."""

from amaranth import Mux, Signal

from tlc59xx.spec.chips.tlc5955 import REGISTER_BITS
from tlc59xx.spec.link import Plane

from ..monitor import Monitor
from ..properties.frames import pulses_of_one_frame


def startup(monitor: Monitor) -> None:
    """The settings are latched twice before any levels or GSCLK, and always come in such pairs."""
    latch, control = monitor.rise("xlat"), monitor.scan.plane == Plane.SETTINGS
    latches = monitor.count(latch, 3)
    monitor.forbid("dark_until_set", when=monitor.rise("gsclk"), unless=latches == 3)
    monitor.forbid("control_first", when=latch & (latches < 2), unless=control)

    once = Signal()
    monitor.m.d.sync += once.eq(Mux(latch, control & ~once, once))
    monitor.forbid("control_twice", when=latch & once, unless=control)
    second_begins = monitor.scan.start & once
    monitor.forbid("same_control", when=second_begins, unless=~monitor.scan.update)


def frames(monitor: Monitor) -> None:
    """The farthest chip's select bit leads the frame."""
    whole = pulses_of_one_frame(monitor, lead=1) == monitor.config.chips * REGISTER_BITS
    monitor.forbid("whole_chain", when=monitor.rise("xlat"), unless=whole)

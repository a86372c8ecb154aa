"""What the pins mean to a TLC5947."""

from tlc59xx.spec.chips.tlc5947 import REGISTER_BITS

from ..monitor import Monitor
from ..properties.frames import pulses_of_one_frame


def startup(monitor: Monitor) -> None:
    """``frames`` shows that the first latch, like any other, has a whole frame."""
    latched = monitor.ever(monitor.rise("xlat"))
    monitor.forbid("dark_until_set", when=~monitor.pins.blank, unless=latched)


def frames(monitor: Monitor) -> None:
    whole = pulses_of_one_frame(monitor) == monitor.config.chips * REGISTER_BITS
    monitor.forbid("whole_chain", when=monitor.rise("xlat"), unless=whole)

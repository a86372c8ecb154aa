"""What the pins mean to a TLC5947."""

from tlc59xx.spec.chip import LEVEL_BITS
from tlc59xx.spec.chips.tlc5947 import REGISTER_BITS

from ..monitor import Monitor
from ..properties.frames import pulses_of_one_frame
from ..properties.shifted import any_bit, in_its_place


def startup(monitor: Monitor) -> None:
    """``frames`` shows that the first latch, like any other, has a whole frame."""
    latched = monitor.ever(monitor.rise("xlat"))
    monitor.forbid("dark_until_set", when=~monitor.pins.blank, unless=latched)


def frames(monitor: Monitor) -> None:
    whole = pulses_of_one_frame(monitor) == monitor.config.chips * REGISTER_BITS
    monitor.forbid("whole_chain", when=monitor.rise("xlat"), unless=whole)


def shifted(monitor: Monitor) -> None:
    """Not every scan is latched, so this speaks of the last one before each latch."""
    bit, start, latch = any_bit(monitor), monitor.scan.start, monitor.rise("xlat")
    anew = start & ~monitor.past(start)
    in_its_place(monitor, bit=bit, place=bit, stride=LEVEL_BITS, latch=latch, anew=anew)

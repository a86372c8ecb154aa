"""What the pins mean to a TLC5921."""

from amaranth import Signal

from tlc59xx.spec.chips.tlc5921 import REGISTER_BITS

from .frames import first_row_first, pulses_of_one_frame
from .monitor import Monitor
from .rows import switching


def startup(monitor: Monitor) -> None:
    """``frames`` shows that the first latch, like any other, has a whole word for every chip."""
    latched = monitor.ever(monitor.rise("xlat"))
    monitor.forbid("dark_until_set", when=~monitor.pins.blank, unless=latched)


def frames(monitor: Monitor) -> None:
    """The search for open LEDs latches after single pulses, but only with no frame in the chips."""
    m, sin = monitor.m, monitor.pins.sin
    bits = monitor.config.chips * REGISTER_BITS
    pulse, latch = monitor.rise("sclk"), monitor.rise("xlat")
    whole = pulses_of_one_frame(monitor) == bits
    monitor.forbid("no_shift_while_latching", when=pulse, unless=~monitor.pins.xlat)

    # Whether the chains are known to hold only zeros, and whether to hold one 1 at most.
    empty = monitor.count(pulse, bits, restart=pulse & sin.any()) == bits
    lone = Signal()
    with m.If(pulse & sin.any()):
        m.d.sync += lone.eq(empty & ((sin & (sin - 1)) == 0))
    monitor.forbid("whole_chain", when=latch & ~(empty | lone), unless=whole)
    monitor.covers["search"] = latch & lone & ~whole
    first_row_first(monitor)


def rows(monitor: Monitor) -> None:
    switching(monitor, lit=~monitor.pins.blank)

"""What the pins mean to a TLC5921."""

from amaranth import Const, Mux, Signal

from tlc59xx.spec.chip import LEVEL_BITS
from tlc59xx.spec.chips.tlc5921 import MOST_BITS, REGISTER_BITS

from ..monitor import Monitor
from ..properties.frames import first_row_first, pulses_of_one_frame
from ..properties.rows import switching
from ..properties.shifted import in_its_place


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


def shifted(monitor: Monitor) -> None:
    """Each scan sends the next of a level's shown bits, lowest first, to the first latch after."""
    m, scan = monitor.m, monitor.scan
    latch, scanned = monitor.rise("xlat"), scan.next & scan.last
    slot = Signal(range(MOST_BITS))
    due = latch & monitor.count(scanned, 1, restart=latch)
    with m.If(due):
        m.d.sync += slot.eq(Mux(slot == MOST_BITS - 1, 0, slot + 1))
    in_its_place(monitor, bit=slot + (LEVEL_BITS - MOST_BITS), place=Const(0), stride=1, latch=due)


def rows(monitor: Monitor) -> None:
    switching(monitor, lit=~monitor.pins.blank)

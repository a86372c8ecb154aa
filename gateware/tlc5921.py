"""Grayscale and fault finding for the TLC5921, which has neither."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..spec.chip import LEVEL_BITS, OUTPUTS
from ..spec.tlc5921 import DARK_STEPS, BCMSchedule
from .driver import Driver
from .timers import Timer


class SlotTimer(wiring.Component):
    """Holds ``lit`` high for ``units`` times ``unit`` clocks, from the clock after ``start``."""

    start: Signal
    units: Signal
    lit: Signal

    def __init__(self, *, unit: int, bits: int) -> None:
        self._unit = unit
        super().__init__({"start": In(1), "units": In(bits), "lit": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unit = unit = Timer(self._unit)
        left, last = Signal.like(self.units), Signal()
        m.d.comb += unit.restart.eq(unit.done | ~self.lit)
        m.d.sync += last.eq(left == 1)
        with m.If(~self.lit):
            m.d.sync += [self.lit.eq(self.start), left.eq(self.units)]
        with m.Elif(unit.done):
            m.d.sync += [self.lit.eq(~last), left.eq(left - 1)]
        return m


class TLC5921Driver(Driver):
    """Binary-coded modulation: each bit of the levels is latched in turn, and lit for its weight.

    A report is a search, made at the end of a row. A single 1 walks along the chain, and is lit at
    each output for the shortest slot, at the end of which XDOWN tells whether that LED is open.
    Once the 1 has left the chain, only thermal shutdown can still hold XDOWN low.
    """

    word_bits = 1

    def _sequence(self, m: Module) -> None:
        config, schedule = self._plan.config, self._plan.schedule
        assert isinstance(schedule, BCMSchedule)
        pins, scan, shifter, sid = self.pins, self.scan, self._shifter, self._sid
        bits = LEVEL_BITS - schedule.unused_bits

        # The slot runs whether or not the LEDs may light, so that XDOWN is watched at one pace.
        m.submodules.slot = slot = SlotTimer(unit=schedule.unit, bits=bits)
        m.submodules.drain = drain = Timer(schedule.drain)
        m.submodules.quiet = quiet = Timer(schedule.settle)
        weight, allowed, lit, first_row = Signal(bits, init=1), Signal(), Signal(), Signal()
        started = Signal()  # XDOWN means nothing in the first clocks after reset
        m.d.sync += [
            started.eq(started | pins.xlat),
            allowed.eq(~self._dark & (allowed | ~slot.lit)),
            lit.eq(slot.lit & allowed),
            self.stepped.eq(0),
            first_row.eq(scan.row == 0),
        ]
        m.d.comb += [
            scan.update.eq(weight[0] & first_row),
            slot.units.eq(weight),
            drain.restart.eq(slot.lit),
            quiet.restart.eq(1),
            pins.blank.eq(~lit),
            shifter.i.payload.length.eq(1),
            sid.i.payload.eq(self._xerr.low),
            self._xerr.listen.eq(started),
            self._hot.eq(self._xerr.heat),
        ]

        # Reducing a level to one of its bits takes a clock of its own.
        bit, valid, end = Signal(), Signal(), Signal()
        m.d.sync += [
            bit.eq((scan.value[schedule.unused_bits :] & weight).any()),
            valid.eq(scan.valid),
            end.eq(scan.end),
        ]
        self._gather(m, bit, valid, end)

        steps = config.chips * OUTPUTS + DARK_STEPS
        left = Signal(range(-1, steps - 1), init=steps - 2)
        seeding, echoed, arriving = Signal(), Signal(), Signal()
        m.d.sync += [echoed.eq(shifter.o.valid), arriving.eq(left == DARK_STEPS - 2)]
        with m.If(echoed & (self._echo != arriving)):
            m.d.sync += self._intact.eq(0)

        with m.FSM():
            with m.State("FETCH"):
                m.d.comb += scan.start.eq(1)
                with m.If(scan.valid):
                    m.next = "SHIFT"
            with m.State("SHIFT"), m.If(scan.next & scan.last):
                m.next = "DRAIN"
            with m.State("DRAIN"), m.If(self._settled & drain.done & ~slot.lit):
                m.next = "LATCH"
                if config.rows > 1:
                    with m.If(weight[0] & ~sid.capturing):
                        m.next = "CHANGE_ROW"
            if config.rows > 1:
                with m.State("CHANGE_ROW"):
                    m.d.comb += self._rows.change.eq(1)
                    with m.If(self._rows.done):
                        m.next = "LATCH"
            with m.State("LATCH"):
                m.d.comb += quiet.restart.eq(quiet.done)
                with m.If(quiet.done):
                    m.d.sync += pins.xlat.eq(~pins.xlat)
                    with m.If(pins.xlat):
                        m.next = "LIGHT"
            with m.State("LIGHT"):
                m.d.comb += quiet.restart.eq(0)
                with m.If(quiet.done & ~self._stretch):
                    m.d.comb += slot.start.eq(1)
                    with m.If(sid.capturing):
                        m.next = "FLASH"
                    with m.Else():
                        m.d.sync += weight.eq(weight.rotate_left(1))
                        m.next = "FETCH"
                        with m.If(weight[-1]):
                            m.next = "ROW_SENT"
            with m.State("ROW_SENT"):
                m.d.comb += self._xerr.listen.eq(0)
                m.d.sync += left.eq(left.init)
                m.next = "NEXT_ROW"
                with m.If(self._asked & (scan.row == self.status.row)):
                    m.d.comb += sid.start.eq(1)
                    m.next = "SEARCH"
                self._probe_if_asked(m)
            self._probe_states(m, then="NEXT_ROW")
            with m.State("NEXT_ROW"):
                last_row = scan.row == config.rows - 1
                m.d.sync += [scan.row.eq(Mux(last_row, 0, scan.row + 1)), self.stepped.eq(last_row)]
                m.next = "STEPPED"
            with m.State("STEPPED"):  # `first_row` follows the row by a clock
                m.next = "FETCH"

            with m.State("SEARCH"):
                m.next = "NEXT_ROW"
                with m.If(sid.capturing):
                    m.next = "EMPTY"
            with m.State("EMPTY"):
                m.d.comb += [shifter.i.valid.eq(1), shifter.i.payload.data.as_value().eq(0)]
                with m.If(shifter.i.ready):
                    m.d.sync += left.eq(left - 1)
                    with m.If(left[-1]):
                        m.next = "EMPTIED"
            with m.State("EMPTIED"):
                m.d.sync += [left.eq(left.init), seeding.eq(1), self._intact.eq(1)]
                with m.If(self._settled):
                    m.next = "STEP"
            with m.State("STEP"):
                seed = Cat(seeding & (self._chain == chain) for chain in range(config.chains))
                m.d.comb += [shifter.i.valid.eq(1), shifter.i.payload.data.as_value().eq(seed)]
                with m.If(shifter.i.ready):
                    m.d.sync += seeding.eq(0)
                    m.next = "DRAIN"
            with m.State("FLASH"), m.If(~slot.lit):
                m.d.comb += sid.i.valid.eq(1)
                m.d.sync += left.eq(left - 1)
                m.next = "STEP"
                with m.If(left[-1]):
                    m.next = "SEARCHED"
            with m.State("SEARCHED"):
                m.d.comb += self._xerr.listen.eq(0)
                m.next = "REPORT"
            with m.State("REPORT"), m.If(drain.done):
                m.d.comb += sid.finish.eq(1)
                m.next = "NEXT_ROW"

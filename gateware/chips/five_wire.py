"""The driver of a TLC5940 or TLC5941 whose MODE is grounded, and which is never read."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...spec.chip import LEVEL_BITS
from ...spec.clock_plan import ClockPlan
from ...spec.link import PROBE_BYTES
from ..gsclk import GSCLKGenerator
from ..sequencer import LatchSequencer
from ..shifter import SPIShifter
from ..signatures import status_port
from .driver import Driver, Gatherer, connect_pins


class NoStatus(wiring.Component):
    """Answers each request as if SOUT were unwired, for readers that expect a report."""

    status: wiring.PureInterface

    def __init__(self, plan: ClockPlan) -> None:
        self._bytes = plan.part.report_bytes(plan.config.chips)
        super().__init__({"status": In(status_port(plan.config))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        status, report = self.status, self.status.report
        left = Signal(range(-1, max(self._bytes, PROBE_BYTES)))
        m.d.comb += [
            report.payload.data.eq(Mux(left[-1], 0, 0xFF)),
            report.payload.last.eq(left[-1]),
        ]
        with m.If(~report.valid):
            m.d.sync += [
                report.valid.eq(status.request),
                left.eq(Mux(status.probe, PROBE_BYTES - 1, self._bytes - 1)),
            ]
        with m.Elif(report.ready):
            m.d.sync += [report.valid.eq(~left[-1]), left.eq(left - 1)]
        return m


class FiveWireDriver(Driver):
    """Sends the levels over and over, and latches each time inside BLANK."""

    def elaborate(self, platform: Platform | None) -> Module:
        m, plan, scan = Module(), self._plan, self.scan
        m.submodules.gatherer = gatherer = Gatherer(plan, LEVEL_BITS)
        m.submodules.shifter = shifter = SPIShifter(plan)
        m.submodules.sequencer = sequencer = LatchSequencer(plan)
        m.submodules.gsclk = gsclk = GSCLKGenerator(plan)
        m.submodules.no_status = no_status = NoStatus(plan)
        wiring.connect(m, sequencer.pwm, gsclk.pwm)
        wiring.connect(m, wiring.flipped(self.status), no_status.status)
        connect_pins(m, self.pins, shifter, sequencer, gsclk)
        m.d.comb += [
            gatherer.value.eq(scan.value),
            gatherer.valid.eq(scan.valid),
            gatherer.end.eq(scan.end),
            gatherer.o.ready.eq(shifter.i.ready),
            scan.next.eq(gatherer.next),
            scan.update.eq(scan.row == 0),
            shifter.i.valid.eq(gatherer.o.valid),
            shifter.i.payload.data.eq(gatherer.o.payload),
            shifter.i.payload.length.eq(LEVEL_BITS),
            sequencer.enable.eq(~self.dark),
        ]
        if plan.config.rows > 1:
            m.d.comb += sequencer.row.eq(scan.row)

        with m.FSM():
            # The first clock after a latch loads a chip's status, and may not take in a bit.
            # So a spare word leads, and falls off the end of the chain.
            with m.State("LEAD"):
                m.d.comb += shifter.i.valid.eq(1)
                with m.If(shifter.i.ready):
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += scan.start.eq(1)
                with m.If(scan.valid):
                    m.next = "SHIFT"
            with m.State("SHIFT"), m.If(scan.next & scan.last):
                m.next = "LATCH"
            with m.State("LATCH"):
                m.d.comb += sequencer.latch.eq(~shifter.busy)
                with m.If(sequencer.busy):
                    m.next = "HOLD"
            with m.State("HOLD"), m.If(~sequencer.busy):
                last_row = scan.row == plan.config.rows - 1
                m.d.comb += self.stepped.eq(last_row)
                m.d.sync += scan.row.eq(Mux(last_row, 0, scan.row + 1))
                m.next = "LEAD"
        return m

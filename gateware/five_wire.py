"""The driver of a TLC5940 or TLC5941 whose MODE is grounded, and which is never read."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..spec.chip import LEVEL_BITS
from ..spec.link import PROBE_BYTES
from ..spec.passes import row_switch_clocks
from ..spec.plan import ClockPlan
from .driver import driver_ports, status_port
from .gsclk import GSCLKGenerator
from .rows import RowSwitch
from .sequencer import LatchSequencer
from .shifter import SPIShifter
from .timers import Timer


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


class FiveWireDriver(wiring.Component):
    """Sends the levels over and over, and latches each time inside BLANK."""

    pins: wiring.PureInterface
    scan: wiring.PureInterface
    status: wiring.PureInterface
    stepped: Signal
    dark: Signal

    def __init__(self, plan: ClockPlan, *, probe: bool) -> None:
        self._plan = plan
        super().__init__(driver_ports(plan.config))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, config, pins, scan = self._plan, self._plan.config, self.pins, self.scan
        sclk = plan.clocks.sclk
        m.submodules.shifter = shifter = SPIShifter(
            width=LEVEL_BITS, lanes=config.chains, high=sclk.high, low=sclk.low
        )
        m.submodules.sequencer = sequencer = LatchSequencer(plan)
        m.submodules.gsclk = gsclk = GSCLKGenerator(plan)
        m.submodules.quiet = quiet = Timer(plan.pwm.settle + 1)
        m.submodules.status = no_status = NoStatus(plan)
        wiring.connect(m, wiring.flipped(self.status), no_status.status)
        m.d.comb += [
            gsclk.start.eq(sequencer.pwm_start),
            sequencer.pwm_done.eq(gsclk.done),
            sequencer.enable.eq(~self.dark),
            quiet.restart.eq(shifter.busy | sequencer.busy),
            scan.update.eq(scan.row == 0),
            pins.sin.eq(shifter.sin),
            pins.sclk.eq(shifter.sclk),
            pins.xlat.eq(sequencer.xlat),
            pins.blank.eq(sequencer.blank),
            pins.gsclk.eq(gsclk.gsclk),
        ]
        if config.rows > 1:
            drain, dead = row_switch_clocks(plan.clocks, config)
            m.submodules.rows = rows = RowSwitch(rows=config.rows, drain=drain, dead=dead)
            m.d.comb += [pins.rows.eq(rows.pins), rows.row.eq(scan.row)]
            m.d.comb += [rows.change.eq(sequencer.change), sequencer.changed.eq(rows.done)]

        words, full = Signal(shifter.i.payload.data.shape(), reset_less=True), Signal()
        m.d.comb += [shifter.i.payload.data.eq(words), shifter.i.valid.eq(full)]
        m.d.comb += shifter.i.payload.length.eq(LEVEL_BITS)
        with m.If(scan.valid):
            m.d.sync += words.eq(Cat(scan.value, words))
        m.d.sync += [
            full.eq(scan.end | full & ~shifter.i.ready),
            scan.next.eq(full & shifter.i.ready),
        ]

        with m.FSM():
            # The first clock after a latch loads a chip's status, and may not take in a bit.
            with m.State("EXTRA_CLOCK"):
                m.d.comb += [shifter.i.valid.eq(1), shifter.i.payload.length.eq(1)]
                with m.If(shifter.i.ready):
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += scan.start.eq(1)
                with m.If(scan.valid):
                    m.next = "SHIFT"
            with m.State("SHIFT"), m.If(scan.next & scan.last):
                m.next = "LATCH"
            with m.State("LATCH"):
                m.d.comb += sequencer.latch.eq(quiet.done)
                with m.If(sequencer.busy):
                    last_row = scan.row == config.rows - 1
                    m.d.comb += self.stepped.eq(last_row)
                    m.d.sync += scan.row.eq(Mux(last_row, 0, scan.row + 1))
                    m.next = "HOLD"
            with m.State("HOLD"), m.If(quiet.done):
                m.next = "EXTRA_CLOCK"
        return m

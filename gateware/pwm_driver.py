"""The driver of chips that take 12-bit levels and make their own PWM."""

from amaranth import Module, Mux, Signal, Value

from ..spec.chip import LEVEL_BITS, OUTPUTS
from ..spec.link import Plane
from .driver import Driver
from .gsclk import GSCLKGenerator
from .heat import EchoMonitor
from .passes import PassPlanner
from .sequencer import LatchSequencer
from .timers import Timer


class PWMDriver(Driver):
    """Makes one pass after another: a marker and a plane through the chain, and then a latch.

    The chips' status comes out under the same clocks, a word ahead, and the marker comes out last.
    The outputs stay dark until levels, settings and levels again have been latched.
    """

    word_bits = LEVEL_BITS
    #: How many bits leave a chip's SOUT before its thermal flag, and how many of those are not in
    #: the report.
    tef_index: int
    extra_bits = 0
    #: Whether the chip loads its status at one more SCLK pulse after a latch of levels.
    extra_clock = False

    def _encode(self, m: Module, passes: PassPlanner, leading: Value) -> Value:
        """Sets the shifter's word length, and returns what to send for ``scan.value``."""
        raise NotImplementedError

    def _status_due(self, m: Module, passes: PassPlanner, latched: Value) -> tuple[Value, Value]:
        """Whether status comes out after this pass's latch, and whether it is on the row asked."""
        raise NotImplementedError

    def _sequence(self, m: Module) -> None:
        config, schedule = self._plan.config, self._plan.pwm
        pins, scan, shifter, sid = self.pins, self.scan, self._shifter, self._sid

        m.submodules.gsclk = generator = GSCLKGenerator(self._plan)
        m.submodules.sequencer = sequencer = LatchSequencer(self._plan)
        m.submodules.passes = passes = PassPlanner(
            rows=config.rows, rewrite_updates=schedule.rewrite_updates
        )
        # The thermal flag comes back while this word of its chip goes out, marker not counted.
        tef_word, tef_bit = divmod(self.tef_index - self.extra_bits - LEVEL_BITS, LEVEL_BITS)
        m.submodules.monitor = monitor = EchoMonitor(
            shifter.o, tef_left=LEVEL_BITS - tef_bit, reports=schedule.heat_reports
        )
        # One timer gives every setup and hold time between SCLK, XLAT and MODE.
        m.submodules.quiet = quiet = Timer(schedule.settle + 1)
        m.d.comb += [
            generator.start.eq(sequencer.pwm_start),
            sequencer.pwm_done.eq(generator.done),
            sequencer.lod_valid.eq(generator.lod_valid),
            generator.pause.eq(sequencer.pause),
            # A pause lengthens the LEDs' pulses by about one level, so make none but for a report.
            sequencer.relatch.eq(sid.capturing if schedule.pause else ~passes.settings),
            sequencer.stretch.eq(self._stretch),
            sequencer.enable.eq(passes.started & ~self._dark),
            sequencer.show.eq(passes.show),
            pins.gsclk.eq(generator.gsclk),
            pins.xlat.eq(sequencer.xlat),
            passes.wanted.eq(scan.pending[Plane.SETTINGS]),
            scan.plane.eq(passes.settings),
            scan.row.eq(passes.row),
            scan.update.eq(passes.update),
            self.stepped.eq(passes.stepped),
            monitor.i.valid.eq(shifter.o.valid),
            monitor.i.payload.eq(shifter.o.payload),
            quiet.restart.eq(shifter.busy | sequencer.busy | passes.advance),
            self._hot.eq(monitor.hot | self._xerr.heat),
        ]
        if "blank" in self._plan.part.inputs:
            m.d.comb += pins.blank.eq(sequencer.blank)
        if config.rows > 1:
            m.d.comb += [self._rows.change.eq(sequencer.change)]
            m.d.comb += [sequencer.changed.eq(self._rows.done)]

        leading, latched, status_coming = Signal(), Signal(), Signal()
        # The marker takes the values' way, into every chain's word.
        value = Mux(monitor.begin, monitor.marker, self._encode(m, passes, leading))
        self._gather(m, value, scan.valid | monitor.begin, scan.end)
        loads_status, on_the_row = self._status_due(m, passes, latched)
        tag, echo = shifter.i.payload.tag, shifter.o.payload
        reported, flag_word = Signal(), Signal()
        m.d.sync += [
            reported.eq(shifter.o.valid & echo.tag.report & (echo.left <= LEVEL_BITS)),
            flag_word.eq(scan.output == OUTPUTS - 1 - tef_word),
            self._intact.eq(monitor.intact.bit_select(self._chain, 1)),
        ]
        m.d.comb += [sid.i.valid.eq(reported), sid.i.payload.eq(self._echo)]
        m.d.sync += [passes.advance.eq(0), monitor.judge.eq(0)]
        m.submodules.marked = marked = Timer(config.chains)
        m.d.comb += marked.restart.eq(~monitor.begin)

        with m.FSM():
            with m.State("BEGIN"):
                m.d.comb += monitor.begin.eq(1)
                with m.If(quiet.done & marked.done):
                    m.next = "LEAD"
                    with m.If(~passes.settings):
                        self._probe_if_asked(m)
            self._probe_states(m, then="LEAD")
            with m.State("LEAD"):
                m.d.comb += [leading.eq(1), shifter.i.valid.eq(1), tag.report.eq(1)]
                with m.If(shifter.i.ready):
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += scan.start.eq(1)
                with m.If(scan.valid):
                    m.next = "SHIFT"
            with m.State("SHIFT"):
                m.d.comb += [
                    tag.report.eq(~scan.last),
                    tag.marker.eq(scan.last),
                    tag.heat.eq(flag_word),
                ]
                with m.If(scan.next & scan.last):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(self._settled & quiet.done):
                m.d.comb += sid.finish.eq(1)
                m.d.sync += monitor.judge.eq(status_coming)
                m.next = "LATCH"
            with m.State("LATCH"):
                m.d.comb += sequencer.latch.eq(1)
                with m.If(sequencer.busy):
                    m.next = "LATCHED"
            with m.State("LATCHED"):
                m.d.comb += [
                    latched.eq(1),
                    sid.start.eq(self._asked & passes.started & loads_status & on_the_row),
                ]
                m.d.sync += status_coming.eq(loads_status)
                m.next = "HOLD"
            with m.State("HOLD"), m.If(quiet.done):
                m.next = "END"
                if self.extra_clock:
                    with m.If(~passes.settings):
                        m.next = "EXTRA_CLOCK"
            if self.extra_clock:
                with m.State("EXTRA_CLOCK"):
                    m.d.comb += [shifter.i.valid.eq(1), shifter.i.payload.length.eq(1)]
                    with m.If(shifter.i.ready):
                        m.next = "LISTEN"
                with m.State("LISTEN"):
                    m.d.comb += self._xerr.listen.eq(1)
                    with m.If(quiet.done & ~shifter.busy):
                        m.next = "END"
            with m.State("END"):
                m.d.comb += quiet.restart.eq(1)
                m.d.sync += passes.advance.eq(1)
                m.next = "BEGIN"
        with m.If(self._probing):
            m.d.sync += status_coming.eq(0)

"""XLAT and BLANK, around the PWM cycles."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..spec.plan import ClockPlan
from .timers import Timer


class LatchSequencer(wiring.Component):
    """Runs PWM cycles back to back, and latches between two of them when asked.

    After each ``pwm_done`` come, ``plan.pwm.step`` clocks apart: BLANK rises; XLAT rises if
    ``latch`` is high; XLAT falls; BLANK falls; ``pwm_start``. So a latch costs no time. Hold
    ``latch`` until ``busy`` rises with XLAT, and keep SCLK, SIN and MODE still until that falls.

    A TLC5941 samples its open-LED flags at a latch, but has none while it is blanked. So for it
    ``busy`` lasts until ``lod_valid``, and if ``relatch`` is high then, XLAT pulses once more, as
    in the datasheet's Figure 20. ``pause`` announces that pulse.

    With ``enable`` low, BLANK stays high and there is no PWM: the sequencer only waits for latches.
    ``stretch`` just puts off the next fall of BLANK for as long as it is high.

    With rows, each latch is shown for ``plan.pwm.row_cycles`` cycles, or none if ``show`` was low,
    and the next one first holds ``change`` until ``changed``.
    """

    enable: Signal
    stretch: Signal
    latch: Signal
    relatch: Signal
    busy: Signal
    show: Signal
    change: Signal
    changed: Signal
    pwm_start: Signal
    pwm_done: Signal
    lod_valid: Signal
    pause: Signal
    xlat: Signal
    blank: Signal

    def __init__(self, plan: ClockPlan) -> None:
        self._schedule = plan.pwm
        self._multiplexed = plan.config.rows > 1
        super().__init__(
            {
                "enable": In(1, init=1),
                "stretch": In(1),
                "latch": In(1),
                "relatch": In(1, init=1),
                "busy": Out(1),
                "show": In(1, init=1),
                "change": Out(1),
                "changed": In(1, init=1),
                "pwm_start": Out(1),
                "pwm_done": In(1),
                "lod_valid": In(1),
                "pause": Out(1),
                "xlat": Out(1),
                "blank": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        schedule, multiplexed = self._schedule, self._multiplexed
        m.submodules.step = step = Timer(schedule.step)

        # Flip-flops may wake as 0 whatever their initial value. Stored inverted, BLANK wakes high.
        lit = Signal()
        m.d.comb += [self.blank.eq(~lit), self.pause.eq(self.busy & self.relatch)]
        # With rows: how many more cycles this one gets after the next, and whether it gets any.
        repeats = Signal(range(-1, schedule.row_cycles - 1))
        showing = Signal(init=not multiplexed)
        may_latch = Signal(init=1)

        with m.FSM() as fsm:
            with m.State("WAIT"):
                m.d.sync += self.busy.eq(0)
                with m.If(self.latch):
                    m.next = "CHANGE" if multiplexed else "RAISE_XLAT"
            if multiplexed:
                with m.State("CHANGE"):
                    m.d.comb += self.change.eq(1)
                    m.d.sync += [
                        repeats.eq(schedule.row_cycles - 2),
                        showing.eq(self.show),
                        may_latch.eq(1),
                    ]
                    with m.If(self.changed):
                        m.next = "RAISE_XLAT"
            with m.State("RAISE_XLAT"), m.If(step.done):
                m.d.sync += [pin.eq(self.latch & may_latch) for pin in (self.xlat, self.busy)]
                m.next = "LOWER_XLAT"
            with m.State("LOWER_XLAT"), m.If(step.done):
                m.d.sync += self.xlat.eq(0)
                m.next = "LOWER_BLANK"
            with m.State("LOWER_BLANK"), m.If(step.done & ~self.stretch):
                m.d.sync += lit.eq(self.enable & showing)
                m.next = "START"
            with m.State("START"), m.If(step.done):
                m.d.comb += self.pwm_start.eq(lit)
                m.next = "WAIT"
                with m.If(lit):
                    m.next = "PWM"
            with m.State("PWM"):
                if schedule.lod_pulse:
                    with m.If(self.lod_valid):
                        m.d.sync += self.xlat.eq(self.pause)
                        m.next = "RELATCH"
                else:
                    m.d.sync += self.busy.eq(0)
                with m.If(self.pwm_done):
                    m.next = "RAISE_BLANK"
            if schedule.lod_pulse:
                with m.State("RELATCH"), m.If(step.done):
                    m.d.sync += [self.xlat.eq(0), self.busy.eq(0)]
                    m.next = "PWM"
            with m.State("RAISE_BLANK"), m.If(step.done):
                m.d.sync += lit.eq(0)
                m.next = "RAISE_XLAT"
                if multiplexed:
                    m.d.sync += [repeats.eq(repeats - 1), may_latch.eq(0)]
                    with m.If(repeats[-1]):
                        m.next = "WAIT"

        waiting = fsm.ongoing("PWM") | fsm.ongoing("WAIT") | self.change
        m.d.comb += step.restart.eq(step.done | waiting)
        return m

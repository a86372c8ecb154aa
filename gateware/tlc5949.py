"""What is special about driving a TLC5949."""

from amaranth import Const, Module, Mux, Signal, Value

from ..spec.chip import LEVEL_BITS, MAX_LEVEL, OUTPUTS
from ..spec.tlc5949 import BLANK, CONTROL_ONES, DSPRPT, PSMODE, SELECT_BIT, SID_TEF
from .memory import lookup
from .passes import PassPlanner
from .pwm_driver import PWMDriver


class TLC5949Driver(PWMDriver):
    """The settings are the control word. Each chip's 16 words follow a bit that tells which.

    GSCLK comes in bursts of one display period, with every latch between two of them. So the
    chips' counters stay in step whatever the settings, and stopping GSCLK leaves the outputs off.
    Not every burst follows a write of levels, so auto repeat is always sent as on.
    """

    tef_index = SELECT_BIT - SID_TEF
    extra_bits = 1

    def _encode(self, m: Module, passes: PassPlanner, leading: Value) -> Value:
        scan, shifter = self.scan, self._shifter
        # The select bit goes out at the end of the word before it.
        chip_follows = Signal()
        m.d.sync += chip_follows.eq((scan.output == 0) & ~scan.last)
        m.d.comb += [
            shifter.i.payload.length.eq(LEVEL_BITS + (leading | chip_follows)),
            shifter.fill.eq(passes.settings),
        ]

        # The first control write blanks the chips, which also zeroes their counters.
        blanked, should_blank = Signal(init=1), Signal()
        m.d.sync += should_blank.eq(~passes.started | self._dark)
        with m.If(passes.before):
            m.d.sync += blanked.eq(should_blank)
        with m.If(blanked != should_blank):
            m.d.comb += passes.wanted.eq(1)

        def words(bits: int) -> Value:
            return lookup([bits >> LEVEL_BITS * n & MAX_LEVEL for n in range(OUTPUTS)], scan.output)

        forced = Signal(LEVEL_BITS)
        ones = words(2**CONTROL_ONES - 1) | words(1 << DSPRPT.position)
        ones |= Mux(blanked, words(1 << BLANK.position), 0)
        m.d.sync += forced.eq(Mux(passes.settings, ones, 0))
        return (scan.value if self._plan.config.rows == 1 else self._kept_awake(m, passes)) | forced

    def _kept_awake(self, m: Module, passes: PassPlanner) -> Value:
        """``scan.value``, less the leave to sleep unless all was dark since the last control write.

        A chip that fell asleep in a dark row would wake too late for the next.
        """
        scan = self.scan
        word, bit = divmod(PSMODE.position, LEVEL_BITS)
        has_mode, level_seen, lit, may_sleep = Signal(), Signal(), Signal(), Signal()
        # The two codes that sleep on zeros are those whose bits differ.
        sleeps_on_zeros = has_mode & scan.value[bit : bit + 2].xor()
        m.d.sync += [
            has_mode.eq(passes.settings & (scan.output == word)),
            level_seen.eq(scan.valid & ~passes.settings & scan.value.any()),
            lit.eq(level_seen | lit & ~(passes.settings & passes.advance)),
            may_sleep.eq(scan.valid & sleeps_on_zeros & ~lit | may_sleep & ~passes.before),
        ]
        with m.If(may_sleep & lit):
            m.d.comb += passes.wanted.eq(1)
        return scan.value & ~Mux(sleeps_on_zeros & lit, Const(0b11 << bit, LEVEL_BITS), 0)

    def _status_due(self, m: Module, passes: PassPlanner, latched: Value) -> tuple[Value, Value]:
        # A latch of levels loads what was found while the levels before them were shown.
        shown, row = Signal(), Signal.like(passes.row)
        with m.If(latched & ~passes.settings):
            m.d.sync += [shown.eq(passes.show), row.eq(passes.row)]
        return ~passes.settings, shown & (row == self.status.row)

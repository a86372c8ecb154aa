"""The driver of a TLC5949."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ...spec.chip import LEVEL_BITS, MAX_LEVEL, OUTPUTS
from ...spec.chips.tlc5949 import BLANK, CONTROL_ONES, DSPRPT, PSMODE, SELECT_BIT, SID_TEF
from ...spec.link import PROBE_BYTES
from ..frames.memory import lookup
from ..gsclk import GSCLKGenerator
from ..safety.echo import EchoTag
from ..safety.guard import ThermalGuard
from ..sequencer import LatchSequencer
from ..shifter import SPIShifter
from ..sid import SIDCapture
from .driver import Driver, connect_pins, connect_status
from .planner import TransferPlanner
from .transfers import Transfers


class TLC5949Driver(Driver):
    """The settings are the control word. Each chip's 16 words follow a bit that tells which.

    GSCLK comes in bursts of one display period, with every latch between two of them. So the
    chips' counters stay in step whatever the settings, and stopping GSCLK leaves the outputs off.
    Not every burst follows a write of levels, so auto repeat is always sent as on.
    """

    def elaborate(self, platform: Platform | None) -> Module:
        m, plan, scan = Module(), self._plan, self.scan
        m.submodules.shifter = shifter = SPIShifter(plan, width=LEVEL_BITS + 1, tag=EchoTag)
        m.submodules.sequencer = sequencer = LatchSequencer(plan)
        m.submodules.gsclk = gsclk = GSCLKGenerator(plan)
        m.submodules.sid = sid = SIDCapture(plan, size=PROBE_BYTES * self._probe)
        m.submodules.guard = guard = ThermalGuard(plan)
        m.submodules.transfers = transfers = Transfers(
            plan,
            self,
            shifter,
            sequencer,
            sid,
            probe=self._probe,
            tef_index=SELECT_BIT - 1 - SID_TEF,
        )
        planner = transfers.planner
        wiring.connect(m, sequencer.pwm, gsclk.pwm)
        connect_pins(m, self.pins, shifter, sequencer, gsclk)
        connect_status(m, self, sid, guard, transfers.intact)
        m.d.comb += [
            guard.reported.eq(transfers.hot),
            sequencer.enable.eq(planner.started & ~guard.forbidden),
        ]

        # The select bit goes out at the end of the word before it.
        chip_follows = Signal()
        m.d.sync += chip_follows.eq((scan.output == 0) & ~scan.last)
        forced = self._forced_bits(m, planner, guard.forbidden)
        value = scan.value if plan.config.rows == 1 else self._kept_awake(m, planner)
        m.d.comb += [
            transfers.length.eq(LEVEL_BITS + (transfers.leading | chip_follows)),
            transfers.suffix.eq(planner.settings),
            transfers.value.eq(value | forced),
        ]

        # A latch of levels loads what was found while the levels before them were shown.
        shown = Signal()
        row = Signal.like(planner.row)
        with m.If(transfers.latched & ~planner.settings):
            m.d.sync += [shown.eq(planner.show), row.eq(planner.row)]
        m.d.comb += [
            transfers.loads_status.eq(~planner.settings),
            transfers.on_the_row.eq(shown & (row == self.status.row)),
        ]
        return m

    def _forced_bits(self, m: Module, planner: TransferPlanner, dark: Value) -> Value:
        """What is 1 in the present word whatever the settings say."""
        # The first control write blanks the chips, which also zeroes their counters.
        blanked = Signal(init=1)
        should_blank = Signal()
        m.d.sync += should_blank.eq(~planner.started | dark)
        with m.If(planner.before):
            m.d.sync += blanked.eq(should_blank)
        m.d.comb += planner.wanted.eq(blanked != should_blank)

        def words(bits: int) -> Value:
            table = [bits >> LEVEL_BITS * n & MAX_LEVEL for n in range(OUTPUTS)]
            return lookup(table, self.scan.output)

        forced = Signal(LEVEL_BITS)
        ones = words(2**CONTROL_ONES - 1) | words(1 << DSPRPT.position)
        ones |= Mux(blanked, words(1 << BLANK.position), 0)
        m.d.sync += forced.eq(Mux(planner.settings, ones, 0))
        return forced

    def _kept_awake(self, m: Module, planner: TransferPlanner) -> Value:
        """``scan.value``, less the leave to sleep unless all was dark since the last control write.

        A chip that fell asleep in a dark row would wake too late for the next.
        """
        scan = self.scan
        word, bit = divmod(PSMODE.position, LEVEL_BITS)
        has_mode = Signal()
        level_seen = Signal()
        lit = Signal()
        may_sleep = Signal()
        # The two codes that sleep on zeros are those whose bits differ.
        sleeps_on_zeros = has_mode & scan.value[bit : bit + 2].xor()
        m.d.sync += [
            has_mode.eq(planner.settings & (scan.output == word)),
            level_seen.eq(scan.valid & ~planner.settings & scan.value.any()),
            lit.eq(level_seen | lit & ~(planner.settings & planner.advance)),
            may_sleep.eq(scan.valid & sleeps_on_zeros & ~lit | may_sleep & ~planner.before),
        ]
        with m.If(may_sleep & lit):
            m.d.comb += planner.wanted.eq(1)
        return scan.value & ~Mux(sleeps_on_zeros & lit, Const(0b11 << bit, LEVEL_BITS), 0)

"""A stored show's player, with its handover to a host and its report."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.clock_plan import ClockPlan
from ....spec.fades import FADE_MS_BITS
from ....spec.link import SHOW_REPORT, Plane, ShowFlag, ShowState
from ...blocks.flash import FLASH_PINS, FlashReader
from ...signatures import SHOW_STATE
from ..memory import frame_port
from .handover import Handover
from .player import Player


class StoredShow(wiring.Component):
    """Stands between a ``host`` and the ``frame`` memory, and plays what is on ``flash``.

    It starts at reset, and again at a pulse on ``button``. The host ends it by writing levels.
    ``fade_ms`` is to go with each commit on ``frame``: the show's own, or ``host_fade_ms``.

    ``showing`` is high from when its first frame is live, and ``damaged`` from when anything could
    not be played. ``state`` gives a ``SHOW_REPORT``.
    """

    button: Signal
    showing: Signal
    damaged: Signal
    host_fade_ms: Signal
    fade_ms: Signal
    state: wiring.PureInterface
    flash: wiring.PureInterface
    host: wiring.PureInterface
    frame: wiring.PureInterface

    def __init__(self, plan: ClockPlan) -> None:
        self._plan = plan
        port = frame_port(plan.config)
        super().__init__(
            {
                "button": In(1),
                **dict.fromkeys(("showing", "damaged"), Out(1)),
                "host_fade_ms": In(FADE_MS_BITS),
                "fade_ms": Out(FADE_MS_BITS),
                "state": In(SHOW_STATE),
                "flash": Out(FLASH_PINS),
                "host": In(port),
                "frame": Out(port),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.handover = handover = Handover(self._plan)
        m.submodules.player = player = ResetInserter(handover.halted)(Player(self._plan))
        draft, progress = player.draft, player.progress
        m.submodules.reader = reader = FlashReader(self._plan.clock_hz)
        wiring.connect(m, reader.pins, wiring.flipped(self.flash))
        wiring.connect(m, player.reader, reader.port)
        wiring.connect(m, draft, handover.draft)
        wiring.connect(m, wiring.flipped(self.host), handover.host)
        wiring.connect(m, handover.frame, wiring.flipped(self.frame))
        m.d.comb += [
            handover.button.eq(self.button),
            handover.starting.eq(progress.state == ShowState.STARTING),
            self.fade_ms.eq(Mux(handover.committing, draft.fade_ms, self.host_fade_ms)),
        ]

        committed = Signal()
        with m.If(draft.commit & draft.taken & (draft.plane == Plane.LEVELS)):
            m.d.sync += committed.eq(1)
        m.d.sync += self.showing.eq(committed & (self.showing | self.frame.ready))
        with m.If(handover.halted):
            m.d.sync += committed.eq(0)
        # The first frame waits longest, behind the settings. That is not to come off its time.
        m.d.comb += player.hold.eq(committed & ~self.showing)
        failures = (ShowState.ABSENT, ShowState.OTHER_BUILD, ShowState.UNREADABLE)
        with m.If(progress.skipped | progress.state.matches(*failures)):
            m.d.sync += self.damaged.eq(1)
        with m.If(handover.restart):
            m.d.sync += self.damaged.eq(0)

        state = Signal(8)
        flags = Signal(8)
        m.d.comb += [
            state.eq(Mux(handover.stopped, ShowState.STOPPED, progress.state)),
            flags.eq(progress.loop * ShowFlag.LOOP | self.damaged * ShowFlag.DAMAGED),
        ]
        report = self.state.report
        snapshot = Signal(8 * SHOW_REPORT.size, reset_less=True)
        left = Signal(range(-1, SHOW_REPORT.size - 1))
        loading = Signal()
        moving = Signal()
        m.d.comb += [report.payload.data.eq(snapshot[-8:]), report.payload.last.eq(left[-1])]
        m.d.sync += [
            loading.eq(
                self.state.request & ~report.valid & ~loading & (progress.ending | handover.stopped)
            ),
            moving.eq(report.valid & report.ready),
            report.valid.eq(loading | moving & ~left[-1] | report.valid & ~report.ready),
        ]
        with m.If(loading):
            m.d.sync += [
                snapshot.eq(Cat(progress.length, progress.now, flags, state)),
                left.eq(SHOW_REPORT.size - 2),
            ]
        with m.Elif(moving):
            m.d.sync += [snapshot.eq(snapshot << 8), left.eq(left - 1)]
        return m

"""Shares the frame memory between a stored show and a host."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.clock_plan import ClockPlan
from ....spec.link import Plane
from ....spec.show import build_of
from ..memory import frame_port
from .player import draft_port


class Handover(wiring.Component):
    """Stands between a ``host`` and the ``frame`` memory, and slips in a player's ``draft``.

    The host may read at any time, and write settings unless the player is ``starting``. If it
    writes or commits levels, the show is ``stopped`` until a pulse on ``button``. ``restart``
    follows such a pulse, unless the host is in the middle of a frame. ``halted`` is either.

    The player leaves the draft with a frame that is not yet due, or is not all there, or is bad.
    A host that writes only some channels would light the rest of that. So its first write waits
    while the live values are copied back. ``committing`` says that a commit is the player's.

    The way to the RAM is long, so all that goes there passes a register here. The host must hold
    a ``write`` or a ``commit`` until it sees ``ready``.
    """

    button: Signal
    starting: Signal
    restart: Signal
    stopped: Signal
    halted: Signal
    committing: Signal
    draft: wiring.PureInterface
    host: wiring.PureInterface
    frame: wiring.PureInterface

    def __init__(self, plan: ClockPlan) -> None:
        self._build = build_of(plan)
        port = frame_port(plan.config)
        super().__init__(
            {
                **dict.fromkeys(("button", "starting"), In(1)),
                **dict.fromkeys(("restart", "stopped", "halted", "committing"), Out(1)),
                "draft": In(draft_port(self._build)),
                "host": In(port),
                "frame": Out(port),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        build, draft, host, frame = self._build, self.draft, self.host, self.frame
        plane = Signal()
        channel = Signal.like(draft.channel, reset_less=True)
        value = Signal.like(draft.value, reset_less=True)
        write = Signal()
        commit = Signal()
        read = Signal()
        # Each has a bit for each plane: the player has left something in it, and the host wants to
        # change it.
        spoilt = Signal(len(Plane))
        wanted = Signal(len(Plane))
        serving = Signal()  # the host's write or commit
        asking = host.write | host.commit

        wiring.connect(m, wiring.flipped(host), wiring.flipped(frame))
        m.d.comb += [
            host.ready.eq(frame.ready & (serving | ~asking)),
            frame.write.eq(write),
            frame.commit.eq(commit),
            frame.plane.eq(plane),
            frame.channel.eq(channel),
            frame.value.eq(value),
            frame.read.eq(read),
            self.committing.eq(~serving),
        ]

        yielded = Cat(self.stopped, self.stopped | ~self.starting)
        playing = (draft.write | draft.commit) & ~self.halted
        allowed = Signal()
        last = Signal()
        m.d.sync += [
            wanted.eq(asking << host.plane),
            last.eq(channel == Mux(plane, max(build.settings - 1, 0), build.channels - 1)),
            draft.taken.eq(0),
            allowed.eq(asking & ~self.restart & (yielded & ~spoilt).bit_select(host.plane, 1)),
        ]
        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += [
                    plane.eq(Mux(playing, draft.plane, host.plane)),
                    channel.eq(Mux(playing, draft.channel, host.channel)),
                    value.eq(Mux(playing, draft.value, host.value)),
                    read.eq(host.read & ~playing),
                ]
                with m.If((wanted & spoilt & yielded).any()):
                    m.next = "CHOOSE"
                with m.Elif(playing):
                    m.d.sync += [write.eq(draft.write), commit.eq(draft.commit)]
                    m.next = "PLAY"
                with m.Elif(asking & allowed & ~self.restart):
                    m.d.sync += [serving.eq(1), write.eq(host.write), commit.eq(host.commit)]
                    m.next = "SERVE"
            with m.State("SERVE"), m.If(frame.ready):
                m.d.sync += Cat(serving, write, commit).eq(0)
                m.next = "IDLE"
            with m.State("PLAY"), m.If(frame.ready | self.restart):
                m.d.sync += [Cat(write, commit).eq(0), draft.taken.eq(1)]
                m.d.sync += spoilt.bit_select(plane, 1).eq(~(commit & frame.ready))
                m.next = "PLAYED"
            with m.State("PLAYED"):
                m.next = "IDLE"
            with m.State("CHOOSE"):
                m.d.sync += [plane.eq(host.plane), channel.eq(0), read.eq(1)]
                m.next = "READ"
            with m.State("READ"):
                m.d.sync += value.eq(frame.read_value)
                with m.If(frame.read_valid):
                    m.d.sync += [read.eq(0), write.eq(1)]
                    m.next = "RESTORE"
            with m.State("RESTORE"), m.If(frame.ready):
                m.d.sync += [write.eq(0), read.eq(~last), channel.eq(channel + 1)]
                m.next = "READ"
                with m.If(last):
                    m.d.sync += spoilt.bit_select(plane, 1).eq(0)
                    m.next = "IDLE"

        # Set while the host has written what it has not yet committed.
        drafting = Signal()
        restoring = fsm.ongoing("CHOOSE") | fsm.ongoing("READ") | fsm.ongoing("RESTORE")
        # Playing now would spoil the host's frame. If the host has died, a second try works.
        restart = self.button & ~drafting & ~restoring
        stopped = wanted[Plane.LEVELS] | self.stopped & ~self.restart
        m.d.sync += [
            self.restart.eq(restart),
            self.stopped.eq(stopped),
            self.halted.eq(restart | stopped),
        ]
        with m.If(self.button | host.commit):
            m.d.sync += drafting.eq(0)
        with m.If(host.write):
            m.d.sync += drafting.eq(1)
        return m

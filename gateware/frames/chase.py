"""A light that walks along the chain, for trying the wiring with no PC."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.chip import LEVEL_BITS
from ...spec.config import Config
from ...spec.link import Plane
from .memory import frame_port

#: Plain to see, and long enough for the chips to check the LED.
CHASE_LEVEL = 1024


class Chase(wiring.Component):
    """Stands between a ``host`` and the ``frame`` memory, and takes over on ``toggle``.

    It lights one channel, and the next on each ``step``. Another ``toggle`` ends it in the dark.
    The host ends it too, by writing levels. ``host.ready`` is low while a frame is being drawn.
    ``showing`` is high from when its first frame is live.
    """

    toggle: Signal
    step: Signal
    showing: Signal
    host: wiring.PureInterface
    frame: wiring.PureInterface

    def __init__(self, config: Config) -> None:
        self._channels = config.channels
        port = frame_port(config)
        strobes = {"toggle": In(1), "step": In(1), "showing": Out(1)}
        super().__init__({**strobes, "host": In(port), "frame": Out(port)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        host, frame = self.host, self.frame
        running = Signal()
        redraw = Signal()
        drawing = Signal()
        position = Signal.like(frame.channel)
        channel = Signal.like(frame.channel)
        lit = Signal()
        last = Signal()
        wrap = Signal()
        m.d.sync += [
            self.showing.eq(running & (self.showing | frame.ready & ~redraw & ~drawing)),
            lit.eq(running & (channel == position)),
            last.eq(channel == self._channels - 1),
            wrap.eq(position == self._channels - 1),
        ]

        wiring.connect(m, wiring.flipped(host), wiring.flipped(frame))
        with m.If(drawing):
            m.d.comb += [
                host.ready.eq(0),
                frame.plane.eq(Plane.LEVELS),
                frame.channel.eq(channel),
                frame.value.eq(Mux(lit, CHASE_LEVEL << len(frame.value) - LEVEL_BITS, 0)),
                frame.write.eq(0),
                frame.commit.eq(0),
                frame.read.eq(0),
            ]

        # Set while the host has written levels that it has not yet committed.
        drafting = Signal()
        host_levels = ~drawing & (host.plane == Plane.LEVELS)
        with m.FSM():
            with m.State("IDLE"), m.If(redraw & ~host.write):
                m.d.sync += [redraw.eq(0), drawing.eq(1), channel.eq(0)]
                m.next = "COMPARE"
            with m.State("COMPARE"):
                m.next = "WRITE"
            with m.State("WRITE"):
                m.d.comb += [frame.write.eq(1), frame.commit.eq(last)]
                with m.If(frame.ready):
                    m.d.sync += [channel.eq(channel + 1), drawing.eq(~last)]
                    m.next = "COMPARE"
                    with m.If(last):
                        m.next = "IDLE"

        with m.If(self.toggle):
            # Drawing now would spoil the host's frame. If the host has died, a second try works.
            m.d.sync += [
                running.eq(~running & ~drafting),
                redraw.eq(~drafting),
                drafting.eq(0),
                position.eq(0),
            ]
        with m.Elif(self.step & running):
            m.d.sync += [position.eq(Mux(wrap, 0, position + 1)), redraw.eq(1)]
        with m.If(host_levels & host.write):
            m.d.sync += [running.eq(0), redraw.eq(0), drafting.eq(1)]
        with m.If(host_levels & host.commit):
            m.d.sync += drafting.eq(0)
        return m

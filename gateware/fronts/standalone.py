"""Everything that goes into a board's bitstream, short of its PLL and pads."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.clock_plan import ClockPlan
from ..controller import Controller
from ..frames.chase import Chase
from ..link.endpoint import Link
from ..signatures import chip_pins

#: The button is looked at this often, which is slower than it bounces.
_BUTTON_MS = 16
_CHASE_STEP_MS = 128


def standalone_ports(plan: ClockPlan) -> dict[str, wiring.Member]:
    return {
        "rx": In(1, init=1),
        "tx": Out(1, init=1),
        "button": In(1),
        "alive": Out(1),
        "fault": Out(1),
        "pins": Out(chip_pins(plan.config)),
    }


class Standalone(wiring.Component):
    """A controller with the serial link, a ``button`` for the chase, and two indicators.

    ``alive`` blinks once a second. ``fault`` is on while XERR or the thermal guard is.
    """

    rx: Signal
    tx: Signal
    button: Signal
    alive: Signal
    fault: Signal
    pins: wiring.PureInterface

    def __init__(self, plan: ClockPlan, *, chase: bool = True) -> None:
        self._plan = plan
        self._has_chase = chase
        super().__init__(standalone_ports(plan))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.link = link = Link(self._plan, shared_tick=True)
        m.submodules.controller = controller = Controller(self._plan, probe=True)
        wiring.connect(m, link.status, controller.status)
        wiring.connect(m, controller.pins, wiring.flipped(self.pins))
        ms = controller.time.ms
        m.d.comb += link.tick.eq(controller.time.tick)
        m.d.sync += self.fault.eq(controller.status.fault | controller.status.hot)
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx), self.alive.eq(~ms[-1])]
        if self._plan.config.fade:
            wiring.connect(m, link.fade, controller.fade)
            # The link is kept waiting while another writer commits.
            m.d.comb += controller.fade.ms.eq(Mux(link.frame.ready, link.fade.ms, 0))
        if not self._has_chase:
            wiring.connect(m, link.frame, controller.frame)
            m.d.comb += controller.dark.eq(link.dark)
            return m

        m.submodules.chase = chase = Chase(self._plan.config)
        wiring.connect(m, link.frame, chase.host)
        wiring.connect(m, chase.frame, controller.frame)
        m.d.comb += controller.dark.eq(link.dark & ~chase.showing)
        pressed = Signal()
        was_pressed = Signal()
        looking = Signal()
        m.submodules.button = FFSynchronizer(self.button, pressed)
        m.d.sync += [
            looking.eq(link.tick & (ms % _BUTTON_MS == 0)),
            chase.toggle.eq(looking & pressed & ~was_pressed),
            chase.step.eq(looking & (ms % _CHASE_STEP_MS < _BUTTON_MS)),
        ]
        with m.If(looking):
            m.d.sync += was_pressed.eq(pressed)
        return m

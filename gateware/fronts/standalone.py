"""Everything that goes into a board's bitstream, short of its PLL and pads."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.clock_plan import ClockPlan
from ..blocks.flash import FLASH_PINS
from ..controller import Controller
from ..frames.chase import Chase
from ..frames.show.stored import StoredShow
from ..link.endpoint import Link
from ..signatures import chip_pins

#: The button is looked at this often, which is slower than it bounces.
_BUTTON_MS = 16
_CHASE_STEP_MS = 128


def standalone_ports(plan: ClockPlan, *, show: bool = False) -> dict[str, wiring.Member]:
    return {
        "rx": In(1, init=1),
        "tx": Out(1, init=1),
        "button": In(1),
        "alive": Out(1),
        "fault": Out(1),
        "pins": Out(chip_pins(plan.config)),
        **({"flash": Out(FLASH_PINS)} if show else {}),
    }


class Standalone(wiring.Component):
    """A controller with the serial link, a ``button`` for the chase, and two indicators.

    ``alive`` blinks once a second. ``fault`` is on while XERR or the thermal guard is.

    With ``show`` it plays what is stored in the memory on ``flash``, in place of the chase. The
    button then starts that again, and ``fault`` also says that it is damaged.
    """

    rx: Signal
    tx: Signal
    button: Signal
    alive: Signal
    fault: Signal
    pins: wiring.PureInterface
    flash: wiring.PureInterface

    def __init__(self, plan: ClockPlan, *, chase: bool = True, show: bool = False) -> None:
        self._plan = plan
        self._has_chase, self._has_show = chase, show
        super().__init__(standalone_ports(plan, show=show))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        fades = self._plan.config.fade
        m.submodules.link = link = Link(self._plan, shared_tick=True, show=self._has_show)
        m.submodules.controller = controller = Controller(self._plan, probe=True)
        wiring.connect(m, link.status, controller.status)
        wiring.connect(m, controller.pins, wiring.flipped(self.pins))
        ms = controller.time.ms
        fault = controller.status.fault | controller.status.hot
        m.d.comb += link.tick.eq(controller.time.tick)
        m.d.sync += self.fault.eq(fault)
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx), self.alive.eq(~ms[-1])]
        if fades:
            wiring.connect(m, link.fade, controller.fade)
            # The link is kept waiting while another writer commits.
            m.d.comb += controller.fade.ms.eq(Mux(link.frame.ready, link.fade.ms, 0))
        if not (self._has_chase or self._has_show):
            wiring.connect(m, link.frame, controller.frame)
            m.d.comb += controller.dark.eq(link.dark)
            return m

        pressed = Signal()
        was_pressed = Signal()
        looking = Signal()
        m.submodules.button = FFSynchronizer(self.button, pressed)
        m.d.sync += looking.eq(link.tick & (ms % _BUTTON_MS == 0))
        with m.If(looking):
            m.d.sync += was_pressed.eq(pressed)
        press = looking & pressed & ~was_pressed

        writer: Chase | StoredShow
        if self._has_show:
            m.submodules.show = writer = StoredShow(self._plan)
            wiring.connect(m, writer.flash, wiring.flipped(self.flash))
            wiring.connect(m, link.show, writer.state)
            m.d.sync += [writer.button.eq(press), self.fault.eq(fault | writer.damaged)]
            if fades:
                m.d.comb += writer.host_fade_ms.eq(link.fade.ms)
                m.d.comb += controller.fade.ms.eq(writer.fade_ms)
        else:
            m.submodules.chase = writer = Chase(self._plan.config)
            m.d.sync += [
                writer.toggle.eq(press),
                writer.step.eq(looking & (ms % _CHASE_STEP_MS < _BUTTON_MS)),
            ]
        wiring.connect(m, link.frame, writer.host)
        wiring.connect(m, writer.frame, controller.frame)
        m.d.comb += controller.dark.eq(link.dark & ~writer.showing)
        return m

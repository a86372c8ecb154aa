"""Chip models wired as they are on a board."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.clock_plan import ClockPlan
from ...spec.config import Config, shape
from .registry import MODELS

_SHARED = ("xlat", "blank", "gsclk", "mode")
_PINS = ("sin", "sclk", *_SHARED, "sout", "xerr")


def _wires(driven: Iterable[str], read: Iterable[str], chains: int) -> dict[str, wiring.Member]:
    """The chips' side of a controller's ``pins``."""
    widths = {"sin": chains, "sout": chains}
    return {
        pin: flow(widths.get(pin, 1), init=1 if pin in ("blank", "xerr") else None)
        for flow, pins in ((In, driven), (Out, read))
        for pin in pins
    }


class _ChainPins(wiring.Signature):
    def is_compliant(self, obj: Any, **_: Any) -> bool:
        # `connect` wants initial values to agree, but a controller's BLANK starts high, and a
        # chain's low. Once they are connected, only the controller's counts.
        return all(hasattr(obj, pin) for pin in self.members)


class Chain(wiring.Component):
    """Daisy-chains ``models``, the first of them nearest the controller. It adds no delay.

    The chain has each of the pins below that any of its models has. ``xerr`` is low when any chip
    pulls it low, and ``out`` has every chip's outputs, chip 0's in the lowest bits. The models
    become submodules; reach their other ports through ``chips``.

    A chip with ``scko`` clocks those after it, and the chain's ``scko`` is the last such chip's.

    ``pins`` has the same signals but ``out`` and ``scko`` as one interface, to be joined with
    ``wiring.connect(m, controller.pins, chain.pins)``. Given a ``config``, it has only the pins
    which that build wires, such as five; the other inputs stay low. For several chains, or for
    rows, use a ``Panel``.
    """

    sin: Signal
    sclk: Signal
    xlat: Signal
    blank: Signal
    gsclk: Signal
    mode: Signal
    sout: Signal
    scko: Signal
    xerr: Signal
    out: Signal
    pins: wiring.PureInterface

    def __init__(self, models: Iterable[wiring.Component], *, config: Config | None = None) -> None:
        self.chips: tuple[Any, ...] = tuple(models)
        if not self.chips:
            raise ValueError("a chain needs at least one model")
        members: dict[str, wiring.Member] = {}
        for index, chip in enumerate(self.chips):
            ports = chip.signature.members
            if chip in self.chips[:index]:
                raise ValueError(
                    f"chip {index} is already in the chain; make a model for each chip"
                )
            for pin in ("sin", "sout", "out"):
                if pin not in ports:
                    raise ValueError(f"chip {index} has no {pin!r} port, so it cannot be chained")
            members |= {pin: ports[pin] for pin in (*_PINS, "scko") if pin in ports}
        super().__init__({**members, "out": Out(sum(len(chip.out) for chip in self.chips))})

        wired = [pin for pin in _PINS if pin in members]
        if config is not None:
            if config.chains > 1 or config.rows > 1:
                raise ValueError(f"a Chain is one chain and one row; {shape(config)} need a Panel")
            wired = [*config.driven_pins, *config.read_pins]
            if missing := [pin for pin in wired if pin not in members]:
                raise ValueError(f"the models lack a {config.chip}'s {', '.join(missing)}")
        driven, read = ([p for p in wired if members[p].flow == flow] for flow in (In, Out))
        self.pins = _ChainPins(_wires(driven, read, 1)).create()
        for pin in wired:
            setattr(self.pins, pin, getattr(self, pin))

    def _ports(self, name: str) -> list[Signal]:
        return [getattr(chip, name) for chip in self.chips if name in chip.signature.members]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        serial, clock = self.sin, getattr(self, "sclk", None)
        for index, chip in enumerate(self.chips):
            m.submodules[f"chip{index}"] = chip
            m.d.comb += chip.sin.eq(serial)
            if "sclk" in chip.signature.members:
                m.d.comb += chip.sclk.eq(clock)
            serial, clock = chip.sout, getattr(chip, "scko", clock)
        if "scko" in self.signature.members:
            m.d.comb += self.scko.eq(clock)
        m.d.comb += [self.sout.eq(serial), self.out.eq(Cat(self._ports("out")))]
        for pin in _SHARED:
            m.d.comb += [port.eq(getattr(self, pin)) for port in self._ports(pin)]
        if xerrs := self._ports("xerr"):
            m.d.comb += self.xerr.eq(Cat(xerrs).all())
        return m


class Panel(wiring.Component):
    """All the chips of ``plan``, in their chains and with their row switches. It adds no delay.

    Join it to any build with ``wiring.connect(m, controller.pins, panel.pins)``. ``out`` has a bit
    for each channel, which is high while its output and its row are both on.

    ``chips`` holds the models, chain 0's first, and ``chains`` holds each ``Chain``. For models
    with quirks or other delays, give your own as ``models``, in that order.
    """

    pins: wiring.PureInterface
    out: Signal

    def __init__(self, plan: ClockPlan, models: Iterable[wiring.Component] | None = None) -> None:
        config = plan.config
        count, rows = config.chains * config.chips, config.rows
        if models is None:
            model = MODELS[plan.part.family]
            models = (model(clock_hz=plan.clock_hz, seed=seed) for seed in range(count))
        self.chips: tuple[Any, ...] = tuple(models)
        if len(self.chips) != count or len(set(self.chips)) != count:
            given = len(set(self.chips))
            raise ValueError(f"{shape(config)} need {count} different models, not {given}")
        one = replace(config, chains=1, rows=1, dead_time_ns=None)
        self.chains = tuple(
            Chain(self.chips[first : first + config.chips], config=one)
            for first in range(0, count, config.chips)
        )
        wires = _wires(config.driven_pins, config.read_pins, config.chains)
        if rows > 1:
            wires["rows"] = In(rows, init=2**rows - 1)
        super().__init__({"pins": Out(wiring.Signature(wires)), "out": Out(config.channels)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for index, chain in enumerate(self.chains):
            m.submodules[f"chain{index}"] = chain
        for name, member in self.chains[0].pins.signature.members.items():
            wire, ends = getattr(self.pins, name), [getattr(c, name) for c in self.chains]
            if member.flow == Out:
                m.d.comb += wire.eq(Cat(ends) if name != "xerr" else Cat(ends).all())
            else:
                m.d.comb += Cat(ends).eq(wire if name == "sin" else wire.replicate(len(ends)))
        outputs = Cat(chain.out for chain in self.chains)
        rows_off = getattr(self.pins, "rows", [0])
        m.d.comb += self.out.eq(Cat(Mux(off, 0, outputs) for off in rows_off))
        return m

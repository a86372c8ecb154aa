"""Chip models wired as they are on a board."""

from collections.abc import Iterable
from typing import Any

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

_SHARED = ("xlat", "blank", "gsclk", "mode")


class Chain(wiring.Component):
    """Daisy-chains ``models``, the first of them nearest the controller. It adds no delay.

    The chain has each of the pins below that any of its models has. ``xerr`` is low when any chip
    pulls it low, and ``out`` has every chip's outputs, chip 0's in the lowest bits. The models
    become submodules; reach their other ports through ``chips``.

    A chip with ``scko`` clocks those after it, and the chain's ``scko`` is the last such chip's.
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

    def __init__(self, models: Iterable[wiring.Component]) -> None:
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
            pins = ("sin", "sclk", *_SHARED, "sout", "scko", "xerr")
            members |= {pin: ports[pin] for pin in pins if pin in ports}
        super().__init__({**members, "out": Out(sum(len(chip.out) for chip in self.chips))})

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

"""The flash memory on the virtual board's FPGA."""

import numpy as np
from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...gateware.blocks.flash import FLASH_PINS
from ...spec.clocks import PADS_NS
from ..checking.checker import Violation
from ..models.flash import RULES, W25Q128Model

FLASH_BYTES = 2**24


class FlashDevice(wiring.Component):
    """The model as a device for ``FPGAPart``. Without ``pad_registers``, the FPGA has its own."""

    pins: wiring.PureInterface
    address: Signal
    byte: Signal
    broken: Signal

    def __init__(self, clock_hz: float, *, pad_registers: bool = True) -> None:
        self._model = model = W25Q128Model(clock_hz=clock_hz, wire_ns=PADS_NS)
        self._pad_registers = pad_registers
        outputs = {name: Out(len(getattr(model, name))) for name in ("address", "broken")}
        super().__init__({"pins": In(FLASH_PINS), "byte": In(8), **outputs})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.model = model = self._model
        pins, pads = self.pins, m.d.sync if self._pad_registers else m.d.comb
        pads += [
            model.cs_n.eq(pins.cs_n),
            model.sck.eq(pins.sck),
            model.di.eq(pins.copi),
            pins.cipo.eq(model.do),
        ]
        m.d.comb += [
            self.address.eq(model.address),
            model.byte.eq(self.byte),
            self.broken.eq(model.broken),
        ]
        return m


def flash_violations(broken: np.ndarray, first_tick: int, clock_hz: float) -> list[Violation]:
    """The first breach of each rule, from the model's ``broken`` in each tick."""
    ticks = np.flatnonzero(broken)
    numbers, firsts = np.unique(broken[ticks], return_index=True)
    return [
        Violation(
            f"flash {(rule := RULES[number - 1]).name}",
            (first_tick + tick) * 1e9 / clock_hz,
            rule.needed,
            "less" if rule.first else "one",
        )
        for number, tick in zip(numbers.tolist(), ticks[firsts].tolist(), strict=True)
    ]

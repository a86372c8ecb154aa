"""What the chip models share: ticks, power-up, noise and delays."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.chip import OUTPUTS

if TYPE_CHECKING:
    from enum import Flag  # Amaranth's is untyped, so its members would pass for plain integers
else:
    from amaranth.lib.enum import Flag

__all__ = [
    "MAX_DELAY_NS",
    "ChipModel",
    "Flag",
    "check_range",
    "has",
    "history",
    "previous",
    "stagger",
    "state",
]

MAX_DELAY_NS = 1000


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")


def has(quirks: Any, quirk: Flag) -> Value:
    return (quirks & quirk).as_value().any()


def state(name: str, shape: int | range = 1) -> Signal:
    # The chips have no reset pin, so they must not notice a reset of the domain that they share.
    return Signal(shape, name=name, reset_less=True)


def previous(m: Module, value: Signal) -> Signal:
    was = state(f"{value.name}_was", len(value))
    m.d.sync += was.eq(value)
    return was


def history(m: Module, name: str, bit: Value, ticks: int, clear: Value) -> Value:
    """Bit ``i`` of the result is ``bit`` as it was ``i`` ticks ago, up to ``ticks``."""
    line = state(name, ticks)
    m.d.sync += line.eq(Mux(clear, 0, Cat(bit, line)))
    return Cat(bit, line)


def stagger(m: Module, on: Value, delays: Sequence[int]) -> Value:
    """Bit ``n`` of the result is bit ``n`` of ``on`` as it was ``delays[n]`` ticks ago."""
    # Each output joins one line of narrow stages at its own distance from the end.
    # Compiled, that is faster than tapping a wide register.
    line: Value = Const(0, len(delays))
    for delay in range(max(delays), -1, -1):
        if joining := sum(1 << n for n, own in enumerate(delays) if own == delay):
            line |= on & joining
        if delay:
            stage = state(f"out_in_{delay}", len(delays))
            m.d.sync += stage.eq(line)
            line = stage
    return line


class ChipModel(wiring.Component):
    """A chip that samples its pins once a tick of the ``sync`` domain, at ``clock_hz``.

    A pin's value in a tick is its value at the end of that tick. So a delay of ``d`` after an edge
    first seen in tick ``k`` shows in tick ``k + floor(d / tick)``, and an edge samples SIN or a
    flag as it was in the tick before. Input timing is not policed: see ``TimingChecker``.

    ``out`` has a 1 for each output that is switched on, even into an open LED.

    ``open_leds``, ``overheated``, ``powered`` and ``seed`` are for the test to drive. The chip
    spends its first powered tick taking a random state from ``seed``, a new one each time.
    """

    #: The other readings of its datasheet that a model can play, if any.
    quirk_type: type[Flag] | None = None

    sin: Signal
    sclk: Signal
    xlat: Signal
    sout: Signal
    out: Signal
    open_leds: Signal
    overheated: Signal
    powered: Signal
    seed: Signal

    def __init__(
        self,
        ports: Mapping[str, Any],
        *,
        clock_hz: float,
        seed: int,
        sout_delay_ns: float,
        outputs: int = OUTPUTS,
        pins: Sequence[str] = ("sin", "sclk", "xlat"),
    ) -> None:
        check_range("clock_hz", clock_hz, 10**6, 10**9)
        check_range("seed", seed, 0, 2**16 - 1)
        check_range("sout_delay_ns", sout_delay_ns, 0, MAX_DELAY_NS)
        self._clock_hz = clock_hz
        self._sout_ticks = self._ticks(sout_delay_ns)
        super().__init__(
            {
                **{pin: In(1) for pin in pins},
                "sout": Out(1),
                "out": Out(outputs),
                **ports,
                "open_leds": In(outputs),
                "overheated": In(1),
                "powered": In(1, init=1),
                "seed": In(16, init=seed),
            }
        )
        self._live = Signal(name="live")
        self._entropy = state("entropy", 16)

    def gain(self) -> Value:
        """The register that scales the outputs' currents, for ``currents``."""
        return Const(0)

    @staticmethod
    def currents(gain: int) -> list[float]:
        """Each output's share of the current that the reference resistor sets."""
        return [1.0] * OUTPUTS

    def _module(self) -> Module:
        """A module in which ``_live`` is high from the second powered tick on."""
        m = Module()
        m.d.comb += self._live.eq(self.powered & previous(m, self.powered))
        return m

    def _ticks(self, ns: float) -> int:
        return math.floor(round(ns * self._clock_hz / 1e9, 6))

    def _noise(self, name: str, width: int) -> Value:
        """Bits that depend on ``seed`` and on how often ``_stir`` has run.

        One multiplication, so that compiled code evaluates it only in the branch that uses it.
        """
        key = Cat(self.seed, self._entropy, 1)
        bits = len(key) + width
        return (key * Const(random.Random(name).getrandbits(bits), bits))[len(key) : bits]

    def _scramble(self, *registers: Signal) -> list[Any]:
        return [r.eq(self._noise(r.name, len(r))) for r in registers]

    def _stir(self) -> Any:
        return self._entropy.eq(self._entropy * 25173 + 13849)  # a full-period generator

    def _drive_sout(self, m: Module, bit: Value) -> None:
        """``bit`` is the register's last as this tick leaves it: the delay may be under a tick."""
        line = history(m, "sout_line", bit, self._sout_ticks, ~self._live)
        m.d.comb += self.sout.eq(self._live & line[-1])

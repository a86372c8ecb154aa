"""Holds a waveform against a chip's timing and ordering rules."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec.chip import Ban, Edge, Interval
from ...spec.config import find_chip
from .pauses import PauseWatch

if TYPE_CHECKING:
    from amaranth.sim import Simulator, SimulatorContext

_Times = NDArray[np.float64]
_Bits = NDArray[np.bool_]

_KEPT_PER_RULE = 10
_ROUNDING_NS = 0.001
_MAX_SCREENED_SAMPLES = 32  # beyond this many shifted masks, a binary search is quicker
_WATCH_BATCH = 4096
_VERBS = {"rise": "rising", "fall": "falling", "change": "changing"}


@dataclass(frozen=True)
class Violation:
    """One breach of a rule, at the time of the edge that should not have come."""

    #: The datasheet's parameter, such as ``t_su1``, or the name of an ordering rule.
    rule: str
    time_ns: float
    needed: str
    seen: str

    def __str__(self) -> str:
        return f"{self.rule} at {_ns(self.time_ns)}: needed {self.needed}, saw {self.seen}"


class TimingError(AssertionError):
    """A waveform broke a chip's rules, or was idle. The message has a line for each violation."""


class TimingChecker:
    """Checks the pins that a controller drives into a chain of ``chips``.

    Give it the waveform with ``feed`` or ``watch``, then call ``check``.
    """

    def __init__(self, chip: str = "tlc5941", *, chips: int = 1) -> None:
        if chips < 1:
            raise ValueError(f"chips must be at least 1, not {chips}")
        self._chip = find_chip(chip)
        self._intervals = self._chip.rules(chips)
        pause, self._chips = self._chip.pause, chips
        self._pauses = pause and PauseWatch(pause, self._chip.register_bits)
        self._found: dict[str, list[Violation]] = {name: [] for name in self.rules}
        self._edges = {edge for rule in self._intervals for edge in (rule.first, rule.second)}
        self._edges |= {edge for ban in self._chip.bans for edge in (ban.edge, ban.after) if edge}
        self._repeating: dict[str, bool] = {}
        self._latest = {rule.first: -math.inf for rule in self._intervals}
        self._time = -math.inf
        self._levels: dict[str, bool] = {}
        self._active = False
        self._watched: list[tuple[float, ...]] = []

    @property
    def rules(self) -> list[str]:
        """The name of every rule that is checked."""
        names = [rule.name for rule in self._intervals] + [ban.name for ban in self._chip.bans]
        return names + ([pause.stall, pause.recovery] if (pause := self._chip.pause) else [])

    @property
    def violations(self) -> list[Violation]:
        """The first ten violations of each rule, in time order."""
        self._feed_watched()
        violations = [violation for found in self._found.values() for violation in found]
        for breach in self._pauses.breaches(self._chips)[:_KEPT_PER_RULE] if self._pauses else ():
            violations.append(Violation(breach.rule, breach.end_ns, breach.needed, breach.seen))
        return sorted(violations, key=lambda violation: violation.time_ns)

    def add(self, violation: Violation) -> None:
        """Count a violation that was found elsewhere, such as by the flash memory's model."""
        found = self._found.setdefault(violation.rule, [])
        found += [violation][: _KEPT_PER_RULE - len(found)]

    def check(self) -> None:
        """Raise ``TimingError`` if any rule has been broken, or if no pin has ever changed.

        An idle waveform keeps every rule, but most likely the wrong signals were watched.
        """
        if violations := self.violations:
            heading = f"the waveform breaks the {self._chip.name.upper()}'s rules:"
            raise TimingError("\n  ".join([heading, *map(str, violations)]))
        if not self._active:
            raise TimingError(
                f"nothing was checked: none of {', '.join(self._chip.inputs)} ever changed; "
                "are these the pins that the controller drives, and has the simulation run?"
            )

    def watch(self, sim: "Simulator", pins: Any, clock_hz: float, *, domain: str = "sync") -> Self:
        """Sample ``pins.sclk`` and the rest on each tick of ``domain``, which runs at ``clock_hz``.

        Call it before running ``sim``. It returns the checker. ``pins.sin`` may have a bit for each
        chain, and a pin that a five-wire build leaves out is taken as low.
        """
        if not clock_hz > 0:
            raise ValueError(f"clock_hz must be above 0, not {clock_hz}")
        if not hasattr(pins, "sin"):
            pins = getattr(pins, "pins", pins)  # a Panel, or a controller
        missing = [pin for pin in self._chip.inputs if not hasattr(pins, pin)]
        if not self._chip.five_wires or set(missing) & set(self._chip.five_wires):
            self._require(missing)
        signals = [getattr(pins, pin, 0) for pin in self._chip.inputs]
        sin = self._chip.inputs.index("sin")

        async def sample(ctx: "SimulatorContext") -> None:
            tick, before, toggle = 0, None, False
            async for _, _, *levels in ctx.tick(domain).sample(*signals):
                if levels != before:
                    # The rules ask only when SIN changes, so one bit can stand for every chain's.
                    toggle ^= before is not None and levels[sin] != before[sin]
                    bits = (*levels[:sin], toggle, *levels[sin + 1 :])
                    self._watched.append((tick * 1e9 / clock_hz, *bits))
                    if len(self._watched) == _WATCH_BATCH:
                        self._feed_watched()
                tick, before = tick + 1, levels

        sim.add_process(sample)
        return self

    def feed(self, times_ns: ArrayLike, pins: Mapping[str, ArrayLike]) -> None:
        """Check the next stretch of waveform: each pin's level, 0 or 1, at each of ``times_ns``.

        The very first sample gives the initial levels. Edges in one sample are 0 ns apart. Where
        the waveform is cut makes no difference. A call that raises ``ValueError`` has no effect.
        """
        times, step = self._read_times(times_ns)
        self._require([pin for pin in self._chip.inputs if pin not in pins])
        now = {pin: _read_levels(pin, pins[pin], len(times)) for pin in self._chip.inputs}
        if not len(times):
            return
        before = {
            pin: np.concatenate(([self._levels.get(pin, bits[0])], bits[:-1]))
            for pin, bits in now.items()
        }
        compare = {"rise": np.greater, "fall": np.less, "change": np.not_equal}
        edges = {e: compare[e.kind](now[e.pin], before[e.pin]) for e in self._edges}
        self._active = self._active or any((now[pin] != before[pin]).any() for pin in now)

        for rule in self._intervals:
            if self._room(rule.name) and self._may_break(rule, times, step, edges):
                self._check_interval(rule, times, edges)
        for ban in self._chip.bans:
            self._check_ban(ban, times, self._held_to(ban, edges), before, now)
        if self._pauses:
            self._pauses.feed(times[edges[Edge("sclk", "rise")]])

        for edge in self._latest:
            # NumPy has no quick search from the end.
            if (index := edges[edge].tobytes().rfind(1)) >= 0:
                self._latest[edge] = times[index]
        self._time = times[-1]
        self._levels = {pin: bits[-1] for pin, bits in now.items()}

    def _feed_watched(self) -> None:
        if self._watched:
            times, *levels = np.array(self._watched).T
            self._watched.clear()
            self.feed(times, dict(zip(self._chip.inputs, levels, strict=True)))

    def _require(self, missing: list[str]) -> None:
        if missing:
            needed = ", ".join(self._chip.inputs)
            raise ValueError(f"pins lacks {', '.join(missing)}; a {self._chip.name} has {needed}")

    def _read_times(self, times_ns: ArrayLike) -> tuple[_Times, float]:
        """Returns the times, and the shortest step between two of them."""
        times = np.asarray(times_ns, dtype=np.float64)
        if times.ndim != 1 or not np.isfinite(times).all():
            raise ValueError("times_ns must be a one-dimensional array of finite numbers")
        step = np.diff(times).min(initial=math.inf)
        if step <= 0 or (len(times) and times[0] <= self._time):
            joined = np.append(self._time, times)
            index = np.argmax(np.diff(joined) <= 0)
            earlier, later = joined[index : index + 2]
            raise ValueError(f"times_ns must increase, but {_ns(later)} follows {_ns(earlier)}")
        return times, float(step)

    def _room(self, rule: str) -> int:
        return _KEPT_PER_RULE - len(self._found[rule])

    def _may_break(
        self, rule: Interval, times: _Times, step: float, edges: dict[Edge, _Bits]
    ) -> bool:
        """A quick screen: edges can be too close in time only if they are few samples apart."""
        first, second = edges[rule.first], edges[rule.second]
        index = second.argmax()
        if not second[index]:
            return False
        least = rule.min_ns - _slack(max(times[0], 0))
        if times[index] - self._latest[rule.first] < least:
            return True
        reach = min(int(least / step), len(times) - 1)
        if reach > _MAX_SCREENED_SAMPLES:
            return True
        lags = range(int(rule.first.pin == rule.second.pin), reach + 1)
        return any((first[: len(times) - lag] & second[lag:]).any() for lag in lags)

    def _check_interval(self, rule: Interval, times: _Times, edges: dict[Edge, _Bits]) -> None:
        firsts = np.append(self._latest[rule.first], times[edges[rule.first]])
        seconds = times[edges[rule.second]]
        # An edge is not its own predecessor, but one on another pin in the same sample is.
        same_pin = rule.first.pin == rule.second.pin
        gaps = seconds - firsts[firsts.searchsorted(seconds, "left" if same_pin else "right") - 1]
        needed = f"{_ns(rule.min_ns)} from {_describe(rule.first)} to {_describe(rule.second)}"
        for i in np.flatnonzero(gaps < rule.min_ns - _slack(seconds))[: self._room(rule.name)]:
            violation = Violation(rule.name, float(seconds[i]), needed, _ns(gaps[i]))
            self._found[rule.name].append(violation)

    def _held_to(self, ban: Ban, edges: dict[Edge, _Bits]) -> _Bits:
        """The edges that ``ban`` applies to."""
        if ban.after is None:
            return edges[ban.edge]
        held, others = edges[ban.edge].copy(), np.flatnonzero(edges[ban.after])
        at = np.flatnonzero(held)
        counts = np.append(-(not self._repeating.get(ban.name)), others.searchsorted(at, "right"))
        held[at] = np.diff(counts) > 0
        self._repeating[ban.name] = counts[-1] == len(others)
        return held

    def _check_ban(self, ban: Ban, times: _Times, edge: _Bits, *sides: dict[str, _Bits]) -> None:
        if not edge.any():
            return
        broken = np.zeros_like(edge)
        for side in sides:
            hit = edge
            for pin, level in ban.levels:
                hit = hit & (side[pin] if level else ~side[pin])
            broken |= hit
        if broken.any():
            needed = " or ".join(_level(pin, not level) for pin, level in ban.levels)
            seen = " and ".join(_level(pin, level) for pin, level in ban.levels)
            self._found[ban.name] += [
                Violation(ban.name, float(time), f"{needed} around {_describe(ban.edge)}", seen)
                for time in times[broken][: self._room(ban.name)]
            ]


def _read_levels(pin: str, levels: ArrayLike, count: int) -> _Bits:
    array = np.asarray(levels)
    if array.shape != (count,):
        got = len(array) if array.ndim == 1 else f"shape {array.shape}"
        raise ValueError(f"{pin} must have one level for each of the {count} times, not {got}")
    if array.dtype == bool:
        return array
    bits = array == 1
    if (wrong := ~bits & (array != 0)).any():
        raise ValueError(f"{pin} must be 0 or 1, not {array[wrong].tolist()[0]!r}")
    return bits


def _slack(time_ns: Any) -> Any:
    # After a few hours a float64 no longer resolves 1 ps.
    return _ROUNDING_NS + 2 * np.spacing(np.maximum(time_ns, 0.0))


def _ns(ns: float) -> str:
    return f"{ns:.3f}".rstrip("0").rstrip(".") + " ns"


def _describe(edge: Edge) -> str:
    return f"{edge.pin.upper()} {_VERBS[edge.kind]}"


def _level(pin: str, level: int) -> str:
    return f"{pin.upper()} {'high' if level else 'low'}"

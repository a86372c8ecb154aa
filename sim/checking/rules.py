"""Holds a sampled waveform against a chip's rules, and claims no more than the samples show."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...spec.chip import Ban, Chip, Edge, Interval
from .pauses import PauseWatch
from .stretch import Flags, Stretch, Times

Verdict = Literal["violations", "undecided", "advice"]

_SLACK_NS = 0.002  # times in whole picoseconds put 30 MHz a little to either side of its limit
_VERBS = {"rise": "rising", "fall": "falling", "change": "changing"}
_LEVELS = ("low", "high")


@dataclass
class Tally:
    """How often something happened, and the first time: from ``start_ns`` to ``end_ns``."""

    needed: str
    seen: str
    cure: str
    pins: tuple[str, ...]
    start_ns: float
    end_ns: float
    count: int = 0


class Judge:
    """Fills ``tallies``. It applies ``Chip.cascade`` too, as the chain's length comes later."""

    def __init__(self, chip: Chip, pins: Collection[str]) -> None:
        self._chip = chip
        rules: list[Interval | Ban] = [*chip.rules(chips=2), *chip.bans]
        self._rules = [rule for rule in rules if set(_pins(rule)) <= set(pins)]
        self.skipped = [rule.name for rule in rules if rule not in self._rules]
        self.tallies: dict[tuple[Verdict, str], Tally] = {}
        self._latest: dict[str, float] = {}
        self._armed: dict[str, bool] = {}
        self._pauses = chip.pause and PauseWatch(chip.pause, chip.register_bits)

    def feed(self, stretch: Stretch, doubt_ns: float) -> None:
        """The time between two edges is wrong by less than ``doubt_ns``."""
        for rule in self._rules:
            if isinstance(rule, Interval):
                self._interval(rule, stretch, doubt_ns)
            else:
                self._ban(rule, stretch)
        if self._pauses:
            self._pauses.feed(stretch.times.take(stretch.edges(Edge("sclk", "rise"))), doubt_ns)

    def finish(self, chips: int) -> None:
        """Adds what depends on the chain's length."""
        for breach in self._pauses.breaches(chips) if self._pauses else ():
            cure = self._chip.cures.get(breach.rule, "Send each write in one piece, and then rest.")
            first = Tally(
                breach.needed, breach.seen, cure, ("sclk",), breach.start_ns, breach.end_ns
            )
            verdict: Verdict = "violations" if breach.sure else "undecided"
            self.tallies.setdefault((verdict, breach.rule), first).count += breach.times

    def _interval(self, rule: Interval, stretch: Stretch, doubt: float) -> None:
        firsts = stretch.times.take(stretch.edges(rule.first))
        firsts = np.append(self._latest.get(rule.name, -math.inf), firsts)
        self._latest[rule.name] = firsts[-1]
        ends = stretch.times.take(stretch.edges(rule.second))
        slack = _SLACK_NS + 2 * np.spacing(abs(stretch.times[-1]))
        safe = rule.min_ns + doubt - slack
        if not len(ends) or ends[0] - firsts[-1] >= safe:
            return
        if rule.first == rule.second:
            starts = firsts[:-1]
        else:
            side: Literal["left", "right"] = (
                "left" if rule.first.pin == rule.second.pin else "right"
            )
            starts = firsts.take(firsts.searchsorted(ends, side) - 1)
        gaps = ends - starts
        if not (close := gaps < safe).any():
            return
        broken = close & (gaps + doubt <= rule.min_ns + slack)
        if not self._wrong_either_way(rule, doubt):
            broken &= gaps > 0
        self._count(rule, broken, close, starts, ends)

    def _wrong_either_way(self, rule: Interval, doubt: float) -> bool:
        """Whether two edges in one sample would break some rule in the other order too."""
        reversed_ = any(
            _covers(other.first, rule.second)
            and _covers(other.second, rule.first)
            and other.min_ns >= doubt
            for other in self._chip.intervals
        )
        level = ((rule.second.pin, int(rule.second.kind == "rise")),)
        return reversed_ or any(
            _covers(ban.edge, rule.first)
            and ban.levels == level
            and rule.second.kind != "change"
            and ban.name not in self._chip.cautions
            for ban in self._chip.bans
        )

    def _ban(self, ban: Ban, stretch: Stretch) -> None:
        at = stretch.edges(ban.edge)
        if ban.after:
            others = stretch.edges(ban.after)
            counts = np.append(-self._armed.get(ban.name, False), others.searchsorted(at, "right"))
            self._armed[ban.name] = bool(counts[-1] < len(others))
            at = at[np.diff(counts) > 0]
        broken, possible = np.ones((2, len(at)), bool)
        for pin, level in ban.levels:
            before, after = (
                side(pin).take(at) == level for side in (stretch.before, stretch.after)
            )
            broken &= before & after
            possible &= before | after
        if possible.any():
            self._count(ban, broken, possible, stretch.times[at], stretch.times[at])

    def _count(
        self, rule: Interval | Ban, broken: Flags, possible: Flags, starts: Times, ends: Times
    ) -> None:
        outcomes: dict[Verdict, Flags] = {"violations": broken, "undecided": possible & ~broken}
        if rule.name in self._chip.cautions:
            outcomes = {"advice": broken}
        for verdict, found in outcomes.items():
            if not found.any():
                continue
            if (verdict, rule.name) not in self.tallies:
                start, end = float(starts[found.argmax()]), float(ends[found.argmax()])
                needed, seen, cure = self._words(rule, end - start, verdict != "undecided")
                cure = self._chip.cures.get(rule.name, cure)
                self.tallies[verdict, rule.name] = Tally(
                    needed, seen, cure, _pins(rule), start, end
                )
            self.tallies[verdict, rule.name].count += int(np.count_nonzero(found))

    def _words(self, rule: Interval | Ban, gap: float, sure: bool) -> tuple[str, str, str]:
        """What was needed, what was seen, and the cure that the rule's shape suggests."""
        label = self._chip.label

        def edge(edge: Edge) -> str:
            return f"{label(edge.pin)} {_VERBS[edge.kind]}"

        together = "both edges in one sample"
        if isinstance(rule, Ban):
            needed = " or ".join(f"{label(p)} {_LEVELS[not level]}" for p, level in rule.levels)
            seen = " and ".join(f"{label(p)} {_LEVELS[level]}" for p, level in rule.levels)
            cure = f"Change {label(rule.edge.pin)} only with {needed}."
            return f"{needed} around {edge(rule.edge)}", seen if sure else together, cure
        least, pin = duration(rule.min_ns), label(rule.second.pin)
        needed = f"{least} from {edge(rule.first)} to {edge(rule.second)}"
        if rule.first == rule.second:
            cure = f"Slow {pin} to {math.floor(1e4 / rule.min_ns + 1e-6) / 10:g} MHz or less."
        elif rule.first.pin == rule.second.pin:
            cure = (
                f"Keep {pin} {_LEVELS[rule.first.kind == 'rise']} for {least} or more. If the "
                "controller does, the wire rings: put 33 to 100 Ohm in series, at the controller."
            )
        else:
            cure = f"Wait {least} or more between {edge(rule.first)} and {edge(rule.second)}."
        return needed, duration(gap) if gap else together, cure


def duration(ns: float) -> str:
    size, unit = next(
        (pair for pair in ((1e9, "s"), (1e6, "ms"), (1e3, "us")) if abs(ns) >= pair[0]), (1, "ns")
    )
    return f"{ns / size:.4g} {unit}"


def _covers(general: Edge, edge: Edge) -> bool:
    return general.pin == edge.pin and general.kind in (edge.kind, "change")


def _pins(rule: Interval | Ban) -> tuple[str, ...]:
    if isinstance(rule, Interval):
        return rule.first.pin, rule.second.pin
    return rule.edge.pin, *(pin for pin, _ in rule.levels)

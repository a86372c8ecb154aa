"""A waveform, in pieces small enough that a capture of any length fits in memory."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec.chip import Edge

#: A level that is neither 0 nor 1: a simulator's x or z, or a bit from before the capture.
UNKNOWN = 2

Times = NDArray[np.float64]
Indices = NDArray[np.intp]
Levels = NDArray[np.uint8]
Flags = NDArray[np.bool_]


class Rows(NamedTuple):
    """What a reader yields. Bits ``2n`` and ``2n + 1`` of a word are the level of pin ``n``."""

    times_ns: Times
    words: NDArray[np.uint32]


def all_unknown(pins: int) -> int:
    return sum(UNKNOWN << 2 * n for n in range(pins))


def latest(happened: Flags) -> Indices:
    """After 0, 1, 2 ... of the flags, the number from 1 of the latest that was set, or 0."""
    return np.maximum.accumulate(np.append(0, happened * np.arange(1, len(happened) + 1)))


class Stretch:
    """Rows in time order, in each of which some pin changes. The capture's last may change none."""

    def __init__(self, pins: Sequence[str], rows: Rows, word_before: int) -> None:
        self.pins, self.times = pins, rows.times_ns
        words = np.concatenate((np.array([word_before], np.uint32), rows.words))
        self._levels = {pin: (words >> 2 * n & 3).astype(np.uint8) for n, pin in enumerate(pins)}
        self._edges: dict[Edge, Indices] = {}

    def after(self, pin: str, tied: int = UNKNOWN) -> Levels:
        """The level in each row. A pin that was not captured has the level ``tied``."""
        return self._level(pin, tied)[1:]

    def before(self, pin: str, tied: int = UNKNOWN) -> Levels:
        """The level just before each row."""
        return self._level(pin, tied)[:-1]

    def _level(self, pin: str, tied: int) -> Levels:
        constant = np.broadcast_to(np.uint8(tied), len(self.times) + 1)
        return self._levels.get(pin, constant)

    def edges(self, edge: Edge) -> Indices:
        """The rows in which ``edge`` comes. A change to or from an unknown level is no edge."""
        if edge not in self._edges:
            before, after = self.before(edge.pin), self.after(edge.pin)
            found = before ^ after == 1
            if edge.kind != "change":
                found &= after == (edge.kind == "rise")
            self._edges[edge] = np.flatnonzero(found)
        return self._edges[edge]


def stretches(pins: Sequence[str], pieces: Iterable[Rows]) -> Iterator[Stretch]:
    """Of rows with one time, only the last counts, wherever the reader happened to cut them."""
    held = Rows(np.empty(0), np.empty(0, np.uint32))
    word = all_unknown(len(pins))
    for piece in pieces:
        times = np.concatenate((held.times_ns, piece.times_ns))
        words = np.concatenate((held.words, piece.words))
        steps = np.diff(times)
        if (steps < 0).any():
            at = int(np.argmax(steps < 0))
            raise ValueError(f"time runs backwards, from {times[at]:g} to {times[at + 1]:g} ns")
        held = Rows(times[-1:], words[-1:])
        times, words = times[:-1], words[:-1]
        if not steps.all():
            times, words = times[steps > 0], words[steps > 0]
        changed = np.diff(words, prepend=np.uint32(word)) != 0
        if changed.any():
            yield Stretch(pins, Rows(times[changed], words[changed]), word)
            word = int(words[-1])
    if not len(held.words):
        raise ValueError("has no samples")
    yield Stretch(pins, held, word)

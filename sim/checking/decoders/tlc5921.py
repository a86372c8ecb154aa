"""The TLC5921: each output is on or off, and any levels between are the controller's work."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ....spec.chip import LEVEL_BITS, MAX_LEVEL, Chip, Edge
from ..stretch import Flags, Indices, Levels, Stretch, Times, latest
from .decoder import Decoded, Decoder, Values, level_latches, numbers

#: So many flashes in a row, each twice as long as the last, are binary-coded modulation.
_FEWEST_SLOTS = 5
_DOUBLE = (1.8, 2.2)


class _Doubling:
    def __init__(self) -> None:
        self._length, self._run = np.inf, 0

    def runs(self, lengths: Times) -> Indices:
        """For each flash, how many it makes that have doubled in a row, the first included."""
        before = np.append(self._length, lengths[:-1])
        doubled = (lengths > _DOUBLE[0] * before) & (lengths < _DOUBLE[1] * before)
        began = latest(~doubled)[1:]
        runs = np.arange(1, len(lengths) + 1) - began + np.where(began, 1, self._run)
        if len(lengths):
            self._length, self._run = lengths[-1], runs[-1]
        return runs


class TLC5921Decoder(Decoder):
    assumed: ClassVar[Mapping[str, str]] = {"blank": "low"}
    keeps_data = True

    def __init__(self, chip: Chip) -> None:
        super().__init__(chip)
        self._flashes, self._slots = _Doubling(), _Doubling()
        self._fell, self._bits = -np.inf, 0
        self._recent: Values | None = None

    def latches(self, stretch: Stretch) -> Indices:
        return level_latches(stretch)

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        return Decoded(np.ones(len(bits), bool), numbers(bits, 1) * MAX_LEVEL)

    def shining(self, stretch: Stretch) -> Flags:
        return stretch.after("blank", 0) | stretch.after("xlat") == 0

    def cycles(self, stretch: Stretch) -> Indices:
        falls = np.append(self._fell, stretch.times[stretch.edges(Edge("blank", "fall"))])
        rises = stretch.edges(Edge("blank", "rise"))
        ends, self._fell = stretch.times[rises], falls[-1]
        runs = self._flashes.runs(ends - falls[falls.searchsorted(ends) - 1])
        self._bits = max(self._bits, int(runs.max(initial=0)))
        return rises[runs == _FEWEST_SLOTS]

    def perceive(self, frames: Values, lit_ns: Times) -> Values:
        if self._bits < _FEWEST_SLOTS:
            return frames
        ends = np.flatnonzero(self._slots.runs(lit_ns) == self._bits)
        if self._recent is not None:
            frames, ends = np.concatenate((self._recent, frames)), ends + len(self._recent)
        self._recent = frames[-self._bits :]
        levels = np.zeros((len(ends), frames.shape[1]), np.float32)
        for back in range(self._bits):
            levels += frames[ends - back] / MAX_LEVEL * 2.0 ** (LEVEL_BITS - 1 - back)
        return levels

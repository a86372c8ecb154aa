"""The usual rate of something that repeats, such as a clock that comes in bursts."""

import numpy as np

from .stretch import Times

_BINS_PER_OCTAVE, _OCTAVES, _SHORTEST_NS = 32, 64, 2.0**-10
_JITTER = 0.03


class Rate:
    def __init__(self) -> None:
        self._last = np.empty(0)
        self._counts, self._sums = np.zeros((2, _BINS_PER_OCTAVE * _OCTAVES))
        self._firsts = np.full(len(self._counts), np.nan)

    def feed(self, times: Times) -> None:
        times = np.append(self._last, times)
        self._last, periods = times[-1:], np.diff(times)
        bins = (np.log2(periods / _SHORTEST_NS, dtype=np.float32) * _BINS_PER_OCTAVE).astype(np.intp)
        bins = bins.clip(0, len(self._counts) - 1)
        counts = np.bincount(bins, minlength=len(self._counts))
        for new in np.flatnonzero((counts > 0) & (self._counts == 0)):
            self._firsts[new] = times[np.argmax(bins == new)]
        self._counts += counts
        self._sums += np.bincount(bins, periods, len(self._counts))

    def example(self) -> tuple[float, float] | None:
        """When a period of the median length first began, and that length."""
        if not self._counts.any():
            return None
        median = np.argmax(self._counts.cumsum() > self._counts.sum() / 2)
        return float(self._firsts[median]), float(self._sums[median] / self._counts[median])

    def hz(self, doubt_ns: float) -> float | None:
        """From the mean of the periods near the median: sampling makes them differ by a sample."""
        if not (example := self.example()):
            return None
        means = self._sums / np.maximum(self._counts, 1)
        near = abs(means - example[1]) <= doubt_ns + _JITTER * example[1]
        return float(1e9 * self._counts[near].sum() / self._sums[near].sum())

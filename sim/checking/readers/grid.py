"""Finds the sample period of a file that does not state it, from the times of its edges."""

import math

import numpy as np

from ..stretch import Times

_MOST_STEPS = 200
_LONGEST_NS = 1e12
_MOST_SAMPLES = 500  # in the shortest step


class Grid:
    """The longest period of which every step between edges is a multiple, but for rounding.

    That is the sample period or a multiple of it, so it never claims more than the analyser knew.
    """

    def __init__(self) -> None:
        self._steps = np.empty(0)
        self.period_ns: float | None = None

    def add(self, times: Times, rounding_ns: float) -> None:
        steps = np.unique(np.append(self._steps, np.diff(times).round(3)))
        steps = steps[(steps > 0) & (steps < _LONGEST_NS)][:_MOST_STEPS]
        if np.array_equal(steps, self._steps):
            return
        self._steps = steps
        exact = float(np.gcd.reduce((steps / rounding_ns).round().astype(np.int64))) * rounding_ns
        self.period_ns = max(exact, rounding_ns)
        for samples in range(1, _MOST_SAMPLES):
            # Given only a few steps, some period a little over an exact one fits by chance.
            if steps[0] / samples < max(2 * self.period_ns, 4 * rounding_ns):
                break
            # Logic 2 rounds a half either way, so a step can be out by a whole nanosecond.
            if period := _fit(steps.tolist(), samples, rounding_ns + 0.002):
                self.period_ns = period
                break


def _fit(steps: list[float], samples: int, error: float) -> float | None:
    """A period that fits all the steps, and the first of them ``samples`` times."""
    low, high = (steps[0] - error) / samples, (steps[0] + error) / samples
    if low <= 0:
        return None
    for step in steps[1:]:
        fewest, most = math.ceil((step - error) / high), math.floor((step + error) / low)
        if fewest > most:
            return None
        if fewest == most:
            low, high = max(low, (step - error) / most), min(high, (step + error) / most)
    # Analysers run at round rates, so take the roundest that fits.
    for digits in range(6):
        if low <= (period := 1e9 / float(f"{2e9 / (low + high):.{digits}e}")) <= high:
            return period
    return (low + high) / 2

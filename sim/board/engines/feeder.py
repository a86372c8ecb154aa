"""Feeds a timing checker from an engine's traces."""

import numpy as np

from ....spec.clock_plan import ClockPlan
from ...checking.checker import TimingChecker
from .parts import FPGA_OUT, field, flag


class Feeder:
    """Gathers the pins of several batches, as most of the cost of one is NumPy's for each call."""

    #: How many ticks are worth gathering.
    ENOUGH = 72_000

    def __init__(self, plan: ClockPlan) -> None:
        self._inputs, self._tick_ns = plan.part.inputs, 1e9 / plan.clock_hz
        self._waiting: list[np.ndarray] = []
        self._checked = self._taken = self._sins = self._sin = 0

    @property
    def full(self) -> bool:
        return self._taken - self._checked >= self.ENOUGH

    def take(self, pins: np.ndarray) -> None:
        """The next ticks' ``FPGA_OUT``."""
        self._waiting.append(pins.astype(np.uint32))  # the rows are above that
        self._taken += len(pins)

    def feed(self, checker: TimingChecker) -> None:
        if not self._waiting:
            return
        words, self._waiting = np.concatenate(self._waiting), []
        bus = words.astype(np.uint8)
        pins = {pin: flag(FPGA_OUT, pin, bus) for pin in self._inputs if pin != "sin"}
        # The checker has one SIN, which here changes whenever that of any chain does.
        sins = field(FPGA_OUT, "sin", words)
        changes = np.flatnonzero(np.append(sins[0] != self._sins, sins[1:] != sins[:-1]))
        levels = (np.arange(len(changes) + 1) + self._sin) % 2 == 1
        pins["sin"] = levels.repeat(np.diff(changes, prepend=0, append=len(sins)))
        self._sins, self._sin = sins[-1], int(levels[-1])
        times = np.arange(self._checked, self._taken, dtype=float)
        times *= self._tick_ns
        self._checked = self._taken
        checker.feed(times, pins)

"""Tells from the FPGA's pins where each cycle of light begins."""

import numpy as np

from ...spec.chip import MAX_LEVEL
from ...spec.clock_plan import ClockPlan
from .engines.parts import FPGA_OUT, field, flag


class CycleFinder:
    """A cycle shows every LED once. In the dark, when the pins mark none, time alone does."""

    def __init__(self, plan: ClockPlan) -> None:
        self._plan = plan
        self._pins = np.zeros(1, np.uint64 if plan.config.rows > 1 else np.uint8)
        self._start = self._edge = self._slot = 0

    def feed(self, first_tick: int, pins: np.ndarray) -> list[int]:
        """The ticks at which cycles begin, in the pins from ``first_tick`` on."""
        plan, schedule = self._plan, self._plan.schedule
        joined = np.concatenate([self._pins, pins], dtype=self._pins.dtype, casting="unsafe")
        self._pins = joined[-1:]

        def edges(levels: np.ndarray, rising: bool) -> np.ndarray:
            compare = np.greater if rising else np.less
            return first_tick + np.flatnonzero(compare(levels[1:], levels[:-1]))

        if plan.config.rows > 1:  # as the last row turns off
            return edges(field(FPGA_OUT, "rows_on", joined) >> plan.config.rows - 1, False).tolist()
        if plan.clocks.gsclk:  # with each burst of GSCLK
            rises = np.append(self._edge, edges(flag(FPGA_OUT, "gsclk", joined), True))
            starts = rises[1:][np.diff(rises) > plan.clocks.gsclk.period + plan.pwm.pause].tolist()
            self._edge = rises[-1]
        else:  # after the slot of a level's top bit
            starts, blank = [], flag(FPGA_OUT, "blank", joined)
            for index in np.flatnonzero(blank[1:] != blank[:-1]).tolist():
                if blank[index + 1]:
                    self._slot = first_tick + index - self._edge
                    continue
                self._edge = first_tick + index
                if not self._slot or self._slot > schedule.level_clocks * MAX_LEVEL / 3:
                    starts.append(self._edge)
        if not starts and first_tick - self._start > schedule.cycle_clocks + schedule.stall_clocks:
            starts = [first_tick]
        self._start = max(starts, default=self._start)
        return starts

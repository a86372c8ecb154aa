"""The datasheets' sums of time, for the clocks of a plan."""

from .chip import LEVEL_BITS
from .clock_plan import ClockPlan


def on_time_ns(plan: ClockPlan, level: int) -> float:
    """The shortest that the pulse for ``level`` can be. Below 0, it may not light."""
    steps_hz = plan.gsclk_hz or plan.clock_hz / plan.schedule.level_clocks
    return level * 1e9 / steps_hz - plan.part.on_time_loss_ns


def pwm_hz(plan: ClockPlan) -> float | None:
    """PWM cycles a second, were there no gap between them. None without GSCLK."""
    return None if plan.gsclk_hz is None else plan.gsclk_hz / 2**LEVEL_BITS


def full_rate_sclk_hz(plan: ClockPlan) -> float | None:
    """The least SCLK at which any controller could send new levels for each of those cycles."""
    bits, hz = plan.part.electrical.update_bits, pwm_hz(plan)
    return None if bits is None or hz is None else bits * hz * plan.config.chips

"""Datasheet figures, the configuration and the clock plan."""

from .clock_plan import ClockPlan
from .config import Config

__all__ = ["ClockPlan", "Config"]

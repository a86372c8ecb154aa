"""Datasheet figures, the configuration and the clock plan."""

from .chip import ChipStatus
from .chips.readback import StatusReport, decode_report
from .clock_plan import ClockPlan
from .config import Config

__all__ = ["ChipStatus", "ClockPlan", "Config", "StatusReport", "decode_report"]

"""Judges waveforms: the timing rules, and captures from logic analysers and simulators."""

from .capture import check_capture
from .report import CaptureFinding, CaptureReport, CaptureStatus

__all__ = ["CaptureFinding", "CaptureReport", "CaptureStatus", "check_capture"]

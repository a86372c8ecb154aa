"""Chip models, the timing checker and the virtual board."""

from .board import VirtualBoard
from .chain import Chain
from .checker import TimingChecker, TimingError, Violation
from .checking import CaptureFinding, CaptureReport, CaptureStatus, check_capture
from .light import Light
from .thermal import Thermal
from .tlc5921 import TLC5921Model
from .tlc5941 import TLC5941Model, TLC5941Quirk
from .tlc5947 import TLC5947Model, TLC5947Quirk
from .tlc5949 import TLC5949Model, TLC5949Quirk
from .tlc5955 import TLC5955Model, TLC5955Quirk
from .tlc59711 import TLC5971Model, TLC59711Model, TLC59711Quirk

__all__ = [
    "CaptureFinding",
    "CaptureReport",
    "CaptureStatus",
    "Chain",
    "Light",
    "TLC5921Model",
    "TLC5941Model",
    "TLC5941Quirk",
    "TLC5947Model",
    "TLC5947Quirk",
    "TLC5949Model",
    "TLC5949Quirk",
    "TLC5955Model",
    "TLC5955Quirk",
    "TLC5971Model",
    "TLC59711Model",
    "TLC59711Quirk",
    "Thermal",
    "TimingChecker",
    "TimingError",
    "Violation",
    "VirtualBoard",
    "check_capture",
]

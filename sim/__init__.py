"""Chip models, the timing checker and the virtual board."""

from .board.light import Light
from .board.thermal import Thermal
from .board.virtual import VirtualBoard
from .checking.checker import TimingChecker, TimingError, Violation
from .models.chain import Chain
from .models.tlc5921 import TLC5921Model
from .models.tlc5941 import TLC5941Model, TLC5941Quirk
from .models.tlc5949 import TLC5949Model, TLC5949Quirk

__all__ = [
    "Chain",
    "Light",
    "TLC5921Model",
    "TLC5941Model",
    "TLC5941Quirk",
    "TLC5949Model",
    "TLC5949Quirk",
    "Thermal",
    "TimingChecker",
    "TimingError",
    "Violation",
    "VirtualBoard",
]

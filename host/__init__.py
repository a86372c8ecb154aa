"""The PC's side: set levels, and read the chips' status."""

from .board import BoardInfo
from .display import Display
from .doctor import Diagnosis
from .errors import LinkError
from .findings import Finding
from .leds import LEDs, connect
from .mapper import Target
from .show import open_show
from .status import Status

__all__ = [
    "BoardInfo",
    "Diagnosis",
    "Display",
    "Finding",
    "LEDs",
    "LinkError",
    "Status",
    "Target",
    "connect",
    "open_show",
]

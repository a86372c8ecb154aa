"""The PC's side: set levels, and read the chips' status."""

from .display import Display
from .doctor.examination import Diagnosis
from .doctor.findings import Finding
from .leds import LEDs, connect
from .link.connection import BoardInfo
from .link.errors import LinkError
from .status import Status

__all__ = ["BoardInfo", "Diagnosis", "Display", "Finding", "LEDs", "LinkError", "Status", "connect"]

"""The PC's side: set levels, and read the chips' status."""

from .display import Display
from .doctor.examination import Diagnosis
from .doctor.findings import Finding
from .files.show import open_show
from .leds import LEDs, connect
from .link.connection import BoardInfo
from .link.errors import LinkError
from .link.show_state import ShowStatus
from .playing.mapper import Target
from .playing.storing import read_stored_show, store_show
from .status import Status

__all__ = [
    "BoardInfo",
    "Diagnosis",
    "Display",
    "Finding",
    "LEDs",
    "LinkError",
    "ShowStatus",
    "Status",
    "Target",
    "connect",
    "open_show",
    "read_stored_show",
    "store_show",
]

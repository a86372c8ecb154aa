"""Vendor-neutral Amaranth components. All of them run in the ``sync`` domain."""

from .controller import Controller
from .gsclk import GSCLKGenerator
from .link.endpoint import Link
from .sequencer import LatchSequencer
from .shifter import SPIShifter
from .sid import SIDCapture

__all__ = ["Controller", "GSCLKGenerator", "LatchSequencer", "Link", "SIDCapture", "SPIShifter"]

"""Bitstreams for real boards, and Verilog for any other FPGA."""

from ..toolchain.tools import ToolError
from .export.c_header import export_header
from .export.verilog import export_verilog
from .export.verilog_model import export_model
from .ice40.bitstream import build
from .ice40.programmer import flash

__all__ = ["ToolError", "build", "export_header", "export_model", "export_verilog", "flash"]

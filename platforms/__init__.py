"""Bitstreams for real boards, and Verilog for any other FPGA."""

from ..toolchain.tools import ToolError
from .export.c_header import export_header
from .export.sdc import export_sdc
from .export.verilog import export_verilog
from .export.verilog_model import export_model
from .ice40.bitstream import build
from .ice40.own_design import build_design
from .ice40.programmer import flash
from .pmod import Pads, pmod_resource

__all__ = [
    "Pads",
    "ToolError",
    "build",
    "build_design",
    "export_header",
    "export_model",
    "export_sdc",
    "export_verilog",
    "flash",
    "pmod_resource",
]

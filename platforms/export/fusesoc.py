"""The FuseSoC core file of an export."""

import os
import re
from importlib import metadata
from pathlib import Path

from ...toolchain.lowering import check_name, credit


def export_core(name: str, *, verilog: Path, core: Path) -> str:
    """What to put in ``core``, for the module ``name`` in the file ``verilog``."""
    check_name(name)
    if core.suffix != ".core":
        raise ValueError(f"FuseSoC finds only files that end in .core, not {core.name!r}")
    folder, source = (Path(os.path.abspath(path)) for path in (core.parent, verilog))
    if not source.is_relative_to(folder):
        raise ValueError(f"FuseSoC needs {str(verilog)!r} to be in or below the core file's folder")
    # Even in quotes, FuseSoC splits a file's name at spaces and expands variables in it.
    if not re.fullmatch(r"[\w./-]+", path := source.relative_to(folder).as_posix(), re.ASCII):
        raise ValueError(
            f"a path in a core file may have letters, digits and any of _ . - /, not {path!r}"
        )
    return f"""\
CAPI=2:
# {credit()}
name: "::{name}:{metadata.version("tlc59xx")}"
description: "For TI's TLC59xx LED drivers; the head of the Verilog file describes it"

filesets:
  rtl:
    files: ["{path}"]
    file_type: verilogSource-2005

targets:
  default:
    filesets: [rtl]
  lint:
    filesets: [rtl]
    toplevel: "{name}"
    flow: lint
    flow_options:
      tool: verilator
"""

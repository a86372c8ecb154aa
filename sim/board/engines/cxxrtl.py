"""Turns a part into a shared library, by way of CXXRTL."""

from importlib import resources
from pathlib import Path

from amaranth.back import rtlil
from amaranth.lib import wiring

from ....toolchain.compiler import compile_library

_SCRIPT = "read_rtlil part.il\n{prelude}hierarchy -top part\nwrite_cxxrtl -g0 part.cc\n"


def compile_part(part: wiring.Component, compiler: list[str], prelude: str = "") -> Path:
    """The library for ``part``. ``prelude`` is Yosys commands that define its instances."""
    sources = {
        "part.il": rtlil.convert(part, name="part", emit_src=False),
        "part.ys": _SCRIPT.format(prelude=prelude),
        "engine.cc": (resources.files(__package__) / "engine.cc").read_text(),
    }
    return compile_library(sources, compiler, [f"-D{type(part).__name__}"])

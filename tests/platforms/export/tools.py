"""Other people's programs, which a machine may lack."""

import re
import shutil
import subprocess
from pathlib import Path

from cocotb_tools.runner import get_results, get_runner
from find_libpython import find_libpython

from ...rig import skip_unless

needs_icarus = skip_unless(shutil.which("iverilog"), "Icarus Verilog (iverilog) is not installed")
needs_verilator = skip_unless(shutil.which("verilator"), "Verilator is not installed")
needs_cc = skip_unless(shutil.which("cc"), "there is no C compiler (cc)")
needs_cocotb = skip_unless(find_libpython(), "cocotb needs a Python that has a shared library")

STRICT_C = ("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror")


def run(*command, cwd=None, **options):
    """Returns all that it printed."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        **options,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def run_cases(module, source, folder, monkeypatch):
    """Every ``@case`` of a module in this folder passes, under cocotb in Icarus."""
    here, runner = Path(__file__).parent, get_runner("icarus")
    monkeypatch.syspath_prepend(here)
    runner.build(
        sources=[source], hdl_toplevel="tlc59xx", build_dir=folder, timescale=("1ns", "1ps")
    )
    results = runner.test(test_module=module, hdl_toplevel="tlc59xx")
    cases = len(re.findall("^@case", (here / f"{module}.py").read_text(), re.M))
    assert get_results(results) == (cases, 0)

import re
from pathlib import Path

from cocotb_tools.runner import get_results, get_runner
from find_libpython import find_libpython

from tlc59xx.platforms.export.register_table import register_table

from ...rig import skip_unless
from .builds import BUILDS
from .tools import needs_icarus

HERE = Path(__file__).parent


@needs_icarus
@skip_unless(find_libpython(), "cocotb needs a Python that has a shared library")
def test_slave_serves_a_master_that_we_did_not_write(exports, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    runner, source = get_runner("icarus"), exports.controller(BUILDS["tlc5941/wishbone/50"])
    runner.build(
        sources=[source], hdl_toplevel="tlc59xx", build_dir=tmp_path, timescale=("1ns", "1ps")
    )
    results = runner.test(test_module="wishbone_cases", hdl_toplevel="tlc59xx")
    cases = len(re.findall("^@case", (HERE / "wishbone_cases.py").read_text(), re.M))
    assert get_results(results) == (cases, 0)


def test_manual_has_the_present_register_table():
    assert register_table() in (HERE.parents[2] / "docs/wishbone.md").read_text("utf-8")

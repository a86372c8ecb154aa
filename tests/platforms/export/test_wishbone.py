from pathlib import Path

from tlc59xx.platforms.export.register_table import register_table

from .builds import BUILDS
from .tools import needs_cocotb, needs_icarus, run_cases

HERE = Path(__file__).parent


@needs_icarus
@needs_cocotb
def test_slave_serves_a_master_that_we_did_not_write(exports, tmp_path, monkeypatch):
    source = exports.controller(BUILDS["tlc5941/wishbone/50"])
    run_cases("wishbone_cases", source, tmp_path, monkeypatch)


def test_manual_has_the_present_register_table():
    assert register_table() in (HERE.parents[2] / "docs/wishbone.md").read_text("utf-8")

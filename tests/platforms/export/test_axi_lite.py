from .builds import BUILDS
from .tools import needs_cocotb, needs_icarus, run_cases


@needs_icarus
@needs_cocotb
def test_slave_serves_a_master_that_we_did_not_write(exports, tmp_path, monkeypatch):
    source = exports.controller(BUILDS["tlc5941/axi-lite/50"])
    run_cases("axi_lite_cases", source, tmp_path, monkeypatch)

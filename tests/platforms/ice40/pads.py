"""What a build's netlist does at the chips' pins."""

import json
import re

from tlc59xx.toolchain.tools import run_tool

from ..export.tools import run
from .netlist import cell_models

_TO_THE_CHIPS = ("sin", "sclk", "xlat", "blank", "gsclk", "mode", "rows")
_LOCK_NS, _END_NS = 2000, 30_000  # the design's own reset lasts 15 µs more than the PLL's

# At first it gives no clock, and then one for a while before it locks.
_PLL = f"""
module pll(output reg PLLOUTGLOBAL = 0, output reg LOCK = 0);
  initial #{_LOCK_NS // 2} forever #16 PLLOUTGLOBAL = !PLLOUTGLOBAL;
  initial #{_LOCK_NS} LOCK = 1;
endmodule
"""


def _top(folder):
    return json.loads((folder / "top.json").read_text())["modules"]["top"]


def _pads(top, signals):
    """The SB_IO of each of their pins."""
    by_pin = {
        cell["connections"]["PACKAGE_PIN"][0]: cell
        for cell in top["cells"].values()
        if cell["type"] == "SB_IO"
    }
    ports = (top["ports"].get(f"{signal}_0__io", {"bits": []}) for signal in signals)
    return [by_pin[bit] for port in ports for bit in port["bits"]]


def check_pad_registers(folder):
    """Every pin to the chips comes from the flip-flop in its pad, and all on one clock."""
    pads = _pads(_top(folder), _TO_THE_CHIPS)
    # Bits 3 and 2 of PIN_TYPE choose what drives the pin, and 01 is the flip-flop.
    assert {pad["parameters"]["PIN_TYPE"][-4:-2] for pad in pads} == {"01"}
    assert len({pad["connections"]["OUTPUT_CLK"][0] for pad in pads}) == 1


def start_up(folder, signal):
    """Each value that the pins of ``signal`` take before the first latch, with when, in ns.

    Undriven, a pin is z. The pads are Yosys's models, but with flip-flops that wake as 0.
    """
    top = _top(folder)
    assert all(pad["parameters"]["PULLUP"][-1] == "1" for pad in _pads(top, [signal]))
    for cell in top["cells"].values():
        if cell["type"].startswith("SB_PLL40"):
            wires = {port: cell["connections"][port] for port in ("PLLOUTGLOBAL", "LOCK")}
            cell.clear()
            cell.update(type="pll", connections=wires)
    (folder / "start.json").write_text(json.dumps({"modules": {"top": top}}))
    script = "read_json start.json; splitnets; write_verilog -noattr start.v"
    run_tool("yosys", "-q", "-p", script, cwd=folder)
    models = re.sub(r"reg (dout_q_0|outena_q)\b", r"reg \1 = 0", cell_models())
    (folder / "bench.v").write_text(f"""{models}{_PLL}
        module bench;
          top top();
          initial $monitor("%0t %b", $time, top.{signal}_0__io);
          initial #{_END_NS} $finish(0);
          initial wait (top.xlat_0__io === 1) $finish(0);
        endmodule
    """)
    run("iverilog", "-s", "bench", "-o", "bench", "bench.v", "start.v", cwd=folder)
    lines = run("vvp", "-n", "bench", cwd=folder).splitlines()
    return [(int(ns), value) for ns, value in map(str.split, lines)]


def check_starts_high(folder, signal, width=1):
    """Left to its pull-up, then driven high before the PLL locks, and never low."""
    (_, first), (driven_ns, then) = start_up(folder, signal)
    assert (first, then) == ("z" * width, "1" * width)
    assert driven_ns < _LOCK_NS

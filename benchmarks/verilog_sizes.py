"""What Yosys makes of the exported Verilog for four families of FPGA: the table in the manual."""

import json
import re
import tempfile
from pathlib import Path

from tlc59xx.gateware.fronts.flat import FRONTS
from tlc59xx.platforms import export_verilog
from tlc59xx.spec import Config
from tlc59xx.toolchain.tools import run_tool

CONFIG, CLOCK_HZ = Config(chips=8), 50e6
#: The command, and the cells that count as a LUT, a flip-flop and a block RAM.
FAMILIES = {
    "iCE40": ("synth_ice40", r"SB_LUT4", r"SB_DFF\w*", r"SB_RAM40_4K"),
    "ECP5": ("synth_ecp5", r"LUT4", r"TRELLIS_FF", r"P?DPW?16KD"),
    "Xilinx 7": ("synth_xilinx -flatten", r"LUT\d|INV|SRL\w+", r"FD[RS]E", r"RAMB\w+"),
    "Gowin": ("synth_gowin", r"LUT\d", r"DFF\w*", r"(SP|SDP|DP)(X9)?B?"),
}


def size(verilog: str, synthesis: str, *kinds: str) -> list[int]:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        (work / "leds.v").write_text(verilog)
        script = f"read_verilog leds.v; {synthesis} -top tlc59xx; tee -o size.json stat -json"
        run_tool("yosys", "-q", "-p", script, cwd=work)
        cells = json.loads((work / "size.json").read_text())["design"]["num_cells_by_type"]
    return [sum(n for cell, n in cells.items() if re.fullmatch(kind, cell)) for kind in kinds]


def native_luts(config: Config) -> int:
    return size(export_verilog(config, clock_hz=CLOCK_HZ, bus="native"), *FAMILIES["iCE40"])[0]


if __name__ == "__main__":
    print("LUTs / flip-flops / block RAMs, for 8 TLC5941s at 50 MHz")
    print("| Front |", " | ".join(FAMILIES), "|")
    print("|---" * (1 + len(FAMILIES)) + "|")
    for bus in FRONTS:
        verilog = export_verilog(CONFIG, clock_hz=CLOCK_HZ, bus=bus)
        sizes = (" / ".join(map(str, size(verilog, *family))) for family in FAMILIES.values())
        print(f"| `{bus}` |", " | ".join(sizes), "|", flush=True)

    for chains in (1, 12):
        luts = native_luts(Config(chips=3, chains=chains))
        print(f"Native core, {chains} x 3 TLC5941s, on iCE40: {luts} LUT4", flush=True)

"""A LiteX SoC for a ULX3S (ECP5), whose serial port reaches the registers of three TLC5941s.

It has no CPU, so it needs no compiler. Running this writes the project to build/litex.
"""

from litex.build.generic_platform import IOStandard, Misc, Pins, Subsignal
from litex.build.io import CRG
from litex.build.lattice import LatticeECP5Platform
from litex.soc.integration.builder import Builder
from litex.soc.integration.soc_core import SoCMini

from tlc59xx.platforms.export.litex import add_tlc59xx
from tlc59xx.spec import Config

CLOCK_HZ = 25e6
VOLTS, PULL_UP = IOStandard("LVCMOS33"), Misc("PULLMODE=UP")
BOARD = [
    ("clk25", 0, Pins("G2"), VOLTS),
    ("serial", 0, Subsignal("tx", Pins("L4")), Subsignal("rx", Pins("M1")), VOLTS),
]
# GP0 to GP3, and then GN0 to GN3.
LEDS = (
    "leds",
    0,
    Subsignal("sin", Pins("B11")),
    Subsignal("sclk", Pins("A10")),
    Subsignal("xlat", Pins("A9")),
    Subsignal("blank", Pins("B9")),
    Subsignal("gsclk", Pins("C11")),
    Subsignal("mode", Pins("A11")),
    Subsignal("sout", Pins("B10"), PULL_UP),
    Subsignal("xerr", Pins("C10"), PULL_UP),
    VOLTS,
)

platform = LatticeECP5Platform("LFE5U-25F-6BG381C", BOARD, toolchain="trellis")
soc = SoCMini(platform, CLOCK_HZ)
clock = platform.request("clk25")
platform.add_period_constraint(clock, 1e9 / CLOCK_HZ)
soc.crg = CRG(clock)
soc.add_uartbone()

platform.add_extension([LEDS])
add_tlc59xx(soc, platform.request("leds"), Config(chip="tlc5941", chips=3))

Builder(soc, output_dir="build/litex").build(build_name="soc", run=False)

"""The virtual board's faulty wires, and its heat."""

import math

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from tlc59xx.sim import Thermal, VirtualBoard
from tlc59xx.sim.board.engines.parts import FPGAPart
from tlc59xx.sim.board.thermal import Junctions
from tlc59xx.spec import Config
from tlc59xx.spec.config import CHIPS

from ...rig import needs_compiler, picture, rig, show


class Idle(wiring.Component):
    """``Standalone``'s ports, with only the named ``pins``."""

    def __init__(self, **pins):
        ports = {name: Out(1) for name in ("tx", "alive", "fault")}
        pins = wiring.Signature({"sin": Out(1), **pins})
        super().__init__({**ports, "rx": In(1), "button": In(1), "pins": Out(pins)})

    def elaborate(self, platform):
        return Module()


@pytest.mark.parametrize(
    ("faults", "seen"),
    [
        ({}, "0011011111"),
        ({"xerr_rise": 3}, "0000000011"),
        ({"xerr_grounded": 1}, "0000000000"),
        ({"xerr_grounded": 1, "xerr_cut": 1}, "1111111111"),
    ],
)
def test_xerr_reaches_the_fpga_as_its_wire_allows(faults, seen):
    fpga = Idle(xerr=In(1))
    part, levels = FPGAPart(fpga), []

    async def bench(ctx):
        for level in "0011011111":
            ctx.set(part.i, {"xerr": int(level), **faults})
            await ctx.tick()
            levels.append(str(ctx.get(fpga.pins.xerr)))

    sim = Simulator(part)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert "".join(levels) == seen


@needs_compiler
def test_without_xlat_the_chips_keep_their_levels():
    with rig() as (leds, board):
        before = show(leds, board, picture(48))
        board.xlat_wired = False
        assert show(leds, board, [0] * 48) == before


@needs_compiler
def test_without_mode_the_chips_keep_their_dot_correction():
    with rig() as (leds, board):
        show(leds, board, picture(48))
        board.mode_wired = False
        leds.set_dot_correction(0)
        assert board.light().currents.tolist() == [1] * 48


@needs_compiler
def test_a_double_clocked_chip_takes_each_bit_twice():
    with rig() as (leds, board):
        board.double_clocked = {0: "always"}
        assert show(leds, board, [0b000000_100101] + [0] * 47)[:2] == [0b11_00_00_11_00_11, 0]


@needs_compiler
def test_a_chip_warms_with_its_current_and_raises_its_own_flag():
    with rig(thermal=Thermal(heating_seconds=0.01)) as (leds, board):
        board.open_leds = set(range(32, 40))
        show(leds, board, [0] * 16 + [4095] * 32)
        board.temperatures[:] = 25
        board.run(0.005)
        rise = 200 * (1 - math.exp(-0.5))
        assert board.temperatures == pytest.approx([25, 25 + rise, 25 + rise / 2], abs=0.5)
        board.temperatures[0] = 400
        assert leds.status().overheated == [0]


@pytest.mark.parametrize(
    ("family", "options", "up", "down"),
    [("tlc5941", {}, 160, 160), ("tlc5949", {}, 165, 155), ("tlc5941", {"flag_c": 150}, 150, 150)],
)
def test_the_flag_follows_the_datasheets_threshold_and_hysteresis(family, options, up, down):
    junction = Junctions(Thermal(cooling_seconds=0.04, **options), CHIPS[family].thresholds, 1)
    for load, flag, celsius in ((1, True, up), (0, False, down)):
        while junction.overheated[0] != flag:
            junction.advance(1e-4, np.array([load]))
        assert junction.celsius[0] == pytest.approx(celsius, abs=0.5)
    junction.advance(0.04, np.zeros(1))
    assert junction.celsius[0] == pytest.approx(25 + (down - 25) / math.e, abs=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"heating_seconds": 0}, "heating_seconds must be above 0, not 0"),
        ({"full_load_c": 20}, "full_load_c must be at least the ambient 25, not 20"),
        ({"flag_c": math.nan}, "flag_c must be a finite number, not nan"),
        ({"hysteresis_c": -1}, "hysteresis_c must be at least 0, not -1"),
    ],
)
def test_heat_that_cannot_be_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Thermal(**options)


@needs_compiler
def test_there_are_no_temperatures_without_a_thermal_model():
    with pytest.raises(ValueError, match=r"thermal=Thermal\(\)"):
        _ = VirtualBoard(Config(chips=3)).temperatures

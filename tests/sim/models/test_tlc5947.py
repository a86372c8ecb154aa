# amaranth: UnusedElaboratable=no
"""The TLC5947's model against SBVS114B. A tick is 16.7 ns, and 15 make a typical PWM clock."""

import numpy as np
import pytest

from tlc59xx.sim import TLC5947Model, TLC5947Quirk

from ...rig import needs_compiler
from .compiled_bench import Bench, bits_of, pack

pytestmark = needs_compiler

CLOCK = 15
PERIOD = 4096 * CLOCK
LEVELS = [0, 1, 2, 3, 63, 64, 65, 1024, 1025, 2048, 3072, 4094, 4095, *range(100, 3400, 300)]
FULL = [4095] * 24


def bench(chips=1, **conditions):
    return Bench(TLC5947Model, 60e6, chips, **conditions)


def send(b, levels, **timing):
    return b.shift(bits_of(pack(levels, 12), 12 * len(levels)), **timing)


def showing(levels, **conditions):
    """A chip whose BLANK is about to fall."""
    b = bench(blank=1, **conditions)
    send(b, levels)
    b.latch()
    b.pins["blank"] = 0
    return b


@pytest.mark.parametrize(("khz", "runs_at"), [(4000, 4000), (3333, 3333), (0, 2400), (8000, 5600)])
def test_on_time_is_the_level_in_periods_of_4096_clocks(khz, runs_at):
    b = showing(LEVELS, oscillator_khz=khz)
    b.run(210_000)
    assert b.chip.levels() == LEVELS
    assert (b.chip.period() == (np.arange(4096)[:, None] < LEVELS)).all()
    assert np.diff(b.chip.ticks("cycle_start")) == pytest.approx(4096 * 60e3 / runs_at, abs=1)
    assert b.chip.currents == [1] * 24


def test_light_starts_at_the_fifth_clock_after_each_blank():
    b = showing(FULL)
    for _ in range(2):
        fell = b.now
        b.run(1000, blank=0)
        assert b.chip.lit(fell)[:6, 0].tolist() == [0, 0, 0, 0, 1, 1]
        b.run(2, blank=1)


def test_outputs_follow_blank_in_four_groups():
    b = showing(FULL)
    b.run(200)
    b.run(20, blank=1)
    # 40, 73, 106 and 139 ns
    assert [b.chip.output(n)[-20:].sum() for n in range(24)] == [2, 4, 6, 8] * 6


def test_xlat_darkens_the_rest_of_the_period_and_leaves_the_counter_alone():
    b = showing(FULL)
    send(b, LEVELS)
    latched = b.latch()
    b.run(2 * PERIOD)
    first, second, _ = b.chip.ticks("cycle_start")
    assert second - first == PERIOD
    assert b.chip.lit(first, latched).all()
    assert not b.chip.lit(latched, second).any()
    assert b.chip.levels() == LEVELS


def test_xlat_acts_on_its_edge_and_not_while_it_is_high():
    b = bench(blank=1)
    send(b, LEVELS)
    b.run(10, xlat=1)
    send(b, FULL)
    b.run(PERIOD + 200, blank=0)
    assert b.chip.levels() == LEVELS


@pytest.mark.parametrize("quirks", [0, TLC5947Quirk.LATE_XLAT_COSTS_PERIOD])
def test_xlat_just_after_blank(quirks):
    b = showing(FULL, quirks=quirks)
    b.latch()
    b.run(PERIOD + 200)
    assert b.chip.levels() == ([0] * 24 if quirks else FULL)
    b.run(PERIOD)
    assert b.chip.levels() == FULL


def test_blank_tied_to_xlat_loses_no_period_by_any_reading():
    b = bench(quirks=3)
    send(b, LEVELS)
    b.run(2, xlat=1, blank=1)
    b.run(PERIOD + 200, xlat=0, blank=0)
    assert b.chip.levels() == LEVELS


def test_sout_moves_25_ns_after_sclk_falls():
    b = bench()
    b.shift([0, 1] + [0] * 286)
    b.run(10)
    b.run(10, sclk=1)
    b.run(3, sclk=0)
    assert b.chip.sout[-14:].tolist() == [0] * 12 + [1, 1]


def test_chain_at_15_mhz_takes_the_farthest_chip_first_and_echoes_the_frame():
    b, levels = bench(3), [57 * n for n in range(72)]
    send(b, levels)
    b.latch()
    assert send(b, [0] * 72) == pack(levels, 12)
    b.run(2 * PERIOD)
    assert [level for chip in b.chips for level in chip.levels()] == levels
    assert len({chip.ticks("cycle_start")[-1] for chip in b.chips}) == 3


def test_chain_fails_if_sclk_is_low_for_less_than_souts_delay():
    b, levels = bench(2), [57 * n for n in range(48)]
    send(b, levels, low=1, high=3)
    b.latch()
    b.run(2 * PERIOD + 100)
    assert b.chips[0].levels() == levels[:24]
    assert b.chips[1].levels() != levels[24:]


def test_chip_wakes_with_new_random_levels_unless_blank_is_high():
    b, seen = bench(), set()
    for _ in range(3):
        b.power_cycle()
        b.run(2 * PERIOD + 20)
        seen |= set(b.chip.levels())
    assert len(seen) > 60
    b = bench(blank=1)
    b.run(PERIOD)
    assert not b.chip.out.any()


@pytest.mark.parametrize("quirks", [0, TLC5947Quirk.RELIGHTS_MID_PERIOD])
def test_thermal_shutdown(quirks):
    b = showing(FULL, quirks=quirks)
    b.run(1000)
    b.set(overheated=1)
    b.run(PERIOD)
    assert not b.chip.lit(b.now - PERIOD).any()
    b.set(overheated=0)
    b.run(1000)
    assert set(b.chip.lit(b.now - 1000).flat) == {bool(quirks)}
    b.run(2 * PERIOD)
    assert b.chip.levels() == FULL


def test_rates_that_cannot_be_are_refused():
    with pytest.raises(ValueError, match=r"oscillator_hz must be from 2400000\.0 to 5600000\.0"):
        TLC5947Model(clock_hz=24e6, oscillator_hz=6e6)
    with pytest.raises(ValueError, match="clock_hz must be from 5600000"):
        TLC5947Model(clock_hz=5e6)
    assert TLC5947Model(clock_hz=24e6, oscillator_hz=2.4e6).oscillator_khz.init == 2400

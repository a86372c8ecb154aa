# amaranth: UnusedElaboratable=no
"""The models of the TLC59711 and TLC5971 against SBVS181A and SBVS146D.

On the bench a tick is 16.7 ns, and 6 make a typical PWM clock or a period of SCKI at 10 MHz.
"""

import numpy as np
import pytest
from amaranth.sim import Simulator

from tlc59xx.sim import Chain, TLC5971Model, TLC59711Model
from tlc59xx.sim import TLC59711Quirk as Quirk

from ...rig import needs_compiler
from .compiled_bench import Bench, bits_of, pack
from .segments import spread

pytestmark = needs_compiler

PERIOD = 65536 * 6
OUTTMG, EXTGCK, TMGRST, DSPRPT, BLANK = 16, 8, 4, 2, 1
USUAL = OUTTMG | TMGRST | DSPRPT
LEVELS = [0, 1, 2, 3, 6, 127, 128, 129, 0x5A5A, 0xFF81, 0xFFFE, 0xFFFF]
FULL = [0xFFFF] * 12


def packet(levels, functions=USUAL, bc=(127, 127, 127), command=0x25):
    """Figure 31."""
    return bits_of(command << 218 | functions << 213 | pack(bc, 7) << 192 | pack(levels, 16), 224)


def bench(chips=1, **conditions):
    return Bench(TLC59711Model, 60e6, chips, **conditions)


def write(b, bits, rest=200):
    b.shift(bits, 3, 3)
    b.run(rest)


@pytest.mark.parametrize(("khz", "edge"), [(7000, OUTTMG), (12000, OUTTMG), (10000, 0)])
def test_levels_are_dealt_out_over_128_segments(khz, edge):
    b, period = bench(oscillator_khz=khz), 65536 * 60e3 / khz
    write(b, packet(LEVELS, edge | DSPRPT))
    b.run(int(period) + 100)
    assert (b.chip.period() == spread(LEVELS)).all()
    assert np.diff(b.chip.ticks("cycle_start")) == pytest.approx([period], abs=1)


def test_outtmg_moves_the_outputs_by_half_a_clock_and_colours_switch_in_turn():
    first = {}
    for edge in (OUTTMG, 0):
        b = bench()
        write(b, packet(FULL, edge))
        first[edge] = b.chip.ticks("cycle_start")[0]
        # 60, 90 and 120 ns
        assert [b.chip.output(n).argmax() - first[edge] for n in range(12)] == [3, 5, 7] * 4
    assert abs(first[OUTTMG] - first[0]) == 3


def test_brightness_scales_each_colour():
    b = bench()
    write(b, packet(FULL, bc=(0, 2, 125)))
    assert b.chip.currents == pytest.approx([0, 0.016, 0.984] * 4, abs=0.0005)  # Table 2


def test_chip_wakes_dark_with_a_random_register_and_needs_the_command():
    b, words = bench(), set()
    for command in (0x24, 0x27, 0x21, 0x2D, 0x35, 0x05):
        b.power_cycle()
        words.add(b.shift(packet(FULL, command=command), 6, 6))
        b.run(500)
    assert len(words) == 6
    assert not b.chip.out.any()
    write(b, packet(FULL))
    assert b.chip.out[-1] == 0xFFF


@pytest.mark.parametrize(
    ("last_period", "quirks", "wait", "give_or_take"),
    [
        (6, 0, 48, 0),
        (61, 0, 488, 0),
        (3, 0, 48, 6),  # at least 8 oscillator clocks
        (20_000, 0, 16384 * 6, 6),  # and at most 16384
        (60, Quirk.PERIOD_IN_WHOLE_CLOCKS, 480, 6),
    ],
)
@pytest.mark.parametrize("resting", [0, 1])
def test_latch_comes_8_last_periods_after_the_last_rise(
    last_period, quirks, wait, give_or_take, resting
):
    b, bits = bench(quirks=quirks), packet(FULL)
    b.shift(bits[:-1], 5, 1)
    b.shift(bits[-1:], last_period - 1, 1)
    rose = b.now - 1
    b.run(wait + 300, sclk=resting)
    assert b.chip.ticks("latched") - rose == pytest.approx([wait], abs=give_or_take)


def test_period_measured_in_whole_clocks_moves_the_latch_either_way():
    waits = []
    for phase in range(6):
        b = bench(quirks=Quirk.PERIOD_IN_WHOLE_CLOCKS)
        b.run(phase + 1)
        b.shift(packet(FULL), 14, 1)  # 2.5 clocks
        b.run(200)
        waits += list(b.chip.ticks("latched") - (b.now - 201))
    assert {-(-wait // 6) for wait in waits} == {16, 24}


@pytest.mark.parametrize(("stall", "latches"), [(41, False), (42, True)])  # 6 more reach the rise
def test_stall_within_a_frame_shows_one_chips_levels_on_another(stall, latches):
    b = bench(2)
    write(b, packet(FULL), rest=stall)
    write(b, packet([0] * 12))
    assert b.chips[0].out.any() == latches
    assert [chip.out[-1] for chip in b.chips] == [0, 0xFFF]


@pytest.mark.parametrize(
    ("quirks", "rest", "taken"),
    [(0, 60, True), (Quirk.EARLY_BIT_LOST, 60, False), (Quirk.EARLY_BIT_LOST, 90, True)],
)
def test_frame_that_starts_within_8_clocks_of_the_latch(quirks, rest, taken):
    b = bench(quirks=quirks)
    write(b, packet([0] * 12), rest)
    write(b, packet(FULL))
    assert b.chip.out.any() == taken


@pytest.mark.parametrize(
    ("old", "new", "quirks", "restarts"),
    [
        (TMGRST, TMGRST, 0, True),
        (0, 0, 0, False),
        (0, TMGRST, 0, True),
        (TMGRST, 0, 0, False),
        (0, TMGRST, Quirk.OLD_TMGRST_DECIDES, False),
        (TMGRST, 0, Quirk.OLD_TMGRST_DECIDES, True),
    ],
)
def test_tmgrst_makes_a_latch_restart_the_period(old, new, quirks, restarts):
    b = bench(quirks=quirks)
    write(b, packet(FULL, OUTTMG | old))
    write(b, packet(FULL, OUTTMG | new))
    assert len(b.chip.ticks("cycle_start")) == 1 + restarts
    assert b.chip.output(0)[-1000:].all() != restarts


@pytest.mark.parametrize("quirks", [0, Quirk.ON_ONLY_AT_START])
def test_level_raised_within_a_segment(quirks):
    b = bench(quirks=quirks)
    write(b, packet([1] * 12, OUTTMG))
    write(b, packet(FULL, OUTTMG))
    assert b.chip.out[-1] == (0 if quirks else 0xFFF)
    b.run(512 * 6)
    assert b.chip.out[-1] == 0xFFF


def test_without_dsprpt_one_period_is_shown_until_blank_is_set_and_cleared():
    b = bench()
    write(b, packet(LEVELS, OUTTMG))
    b.run(PERIOD + 5000)
    write(b, packet(FULL, OUTTMG))
    write(b, packet(FULL, OUTTMG | BLANK))
    assert b.chip.lit(0).sum(axis=0).tolist() == LEVELS
    write(b, packet(FULL, OUTTMG))
    assert b.chip.out[-1] == 0xFFF
    write(b, packet(FULL, OUTTMG | BLANK))
    assert b.chip.out[-1] == 0


@pytest.mark.parametrize(("edge", "after"), [(OUTTMG, 4), (0, 8)])
def test_with_extgck_scki_clocks_the_outputs(edge, after):
    b = bench()
    write(b, packet(LEVELS, edge | EXTGCK | TMGRST))
    start = b.now
    b.run(65536 * 8 + 30, sin=0, sclk=[0] * 4 + [1] * 4)
    assert b.chip.ticks("cycle_start").tolist() == [start + after]
    assert (b.chip.lit(start)[:65536] == spread(LEVELS)).all()


def test_heat_costs_the_rest_of_the_period_and_a_shorted_iref_only_its_own_time():
    b = bench()
    write(b, packet(FULL))
    for cause, afterwards in (("iref_shorted", 0xFFF), ("overheated", 0)):
        for level, out in ((1, 0), (0, afterwards)):
            b.set(**{cause: level})
            b.run(100)
            assert b.chip.out[-1] == out
    b.run(PERIOD)
    first, second = b.chip.ticks("cycle_start")
    assert not b.chip.lit(first + 1000, second).any()
    assert b.chip.lit(second).all()


@pytest.mark.parametrize("high", [1, 20])
def test_scko_is_a_pulse_of_its_own_that_leads_sdto(high):
    b = bench()
    write(b, [0, 1] + [0] * 222)
    start = b.now
    b.run(high, sclk=1)
    b.run(20, sclk=0)
    assert np.flatnonzero(b.chip.scko[start:]).tolist() == [3, 4, 5, 6]  # 53 ns, then 70 ns
    assert b.chip.sout[start:].argmax() == 7  # 124 ns


def simulate(dut, clock_hz, stimulus, port="out"):
    """Takes SDTI and SCKI for each tick, and returns ``port`` for each."""
    outs = []

    async def script(ctx):
        for sin, sclk in [(0, 0)] * 2 + stimulus:
            ctx.set(dut.sin, sin)
            ctx.set(dut.sclk, sclk)
            outs.append((await ctx.tick().sample(getattr(dut, port)))[-1])

    sim = Simulator(dut)
    sim.add_clock(1 / clock_hz)
    sim.add_testbench(script)
    sim.run()
    return outs[2:]


def clocked(bits, period, rest):
    return [(bit, int(tick > 0)) for bit in bits for tick in range(period)] + [(0, 0)] * rest


@pytest.mark.parametrize(
    ("model", "clock_hz", "period", "sout_delay_ns"),
    [
        (TLC59711Model, 24e6, 3, None),
        (TLC59711Model, 30e6, 3, 44),
        (TLC5971Model, 24e6, 2, None),
        (TLC5971Model, 60e6, 3, None),
    ],
)
def test_chain_passes_the_remade_clock_on(model, clock_hz, period, sout_delay_ns):
    chain = Chain(model(clock_hz=clock_hz, seed=n, sout_delay_ns=sout_delay_ns) for n in range(2))
    lit = [0xFFFF * (0xA53_1C7 >> n & 1) for n in range(24)]
    outs = simulate(chain, clock_hz, clocked(packet(lit[12:]) + packet(lit[:12]), period, 100))
    assert outs[-1] == 0xA53_1C7
    assert set(chain.signature.members) == {"sin", "sclk", "sout", "scko", "out"}


def test_each_chip_of_a_chain_delays_the_clock():
    chain, pulse = Chain(TLC59711Model(clock_hz=60e6) for _ in range(3)), [(0, 1)] * 2
    scko = simulate(chain, 60e6, pulse + [(0, 0)] * 20, "scko")
    assert np.flatnonzero(scko).tolist() == [9, 10, 11, 12]  # 53 ns a chip


@pytest.mark.parametrize(("model", "left_on"), [(TLC59711Model, 0), (TLC5971Model, 0xFFF)])
def test_only_the_tlc59711_goes_dark_when_scki_stops(model, left_on):
    frame = clocked(packet(FULL, USUAL | EXTGCK), 3, 80)
    outs = simulate(model(clock_hz=24e6), 24e6, frame + clocked([0] * 10, 3, 60))
    assert (outs[-60], outs[-1]) == (0xFFF, left_on)


def test_only_the_tlc5971_may_run_at_6_mhz():
    assert TLC5971Model(clock_hz=24e6, oscillator_hz=6e6).oscillator_khz.init == 6000
    with pytest.raises(ValueError, match="oscillator_hz must be from 7000000"):
        TLC59711Model(clock_hz=24e6, oscillator_hz=6e6)

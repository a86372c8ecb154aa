# amaranth: UnusedElaboratable=no
"""The TLC5955's model against SBVS237. A tick is 15.2 ns, and GSCLK runs at 33 MHz."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from tlc59xx.sim import TLC5955Model
from tlc59xx.sim import TLC5955Quirk as Quirk

from ...rig import needs_compiler
from .compiled_bench import Bench, bits_of, pack
from .segments import spread

pytestmark = needs_compiler

DSPRPT, TMGRST, RFRESH, ESPWM, LSDVLT = 1, 2, 4, 8, 16
LEVELS = [0, 1, 2, 3, 127, 128, 129, 0x7FFF, 0x8000, 0xFF81, 0xFFFE, 0xFFFF]
LEVELS += range(300, 65000, 1801)
FULL, DARK, ALL = [0xFFFF] * 48, [0] * 48, 2**48 - 1


def bench(chips=1, **conditions):
    return Bench(TLC5955Model, 66e6, chips, **conditions)


def control(functions=DSPRPT | TMGRST, mc=(7,) * 3, bc=(127,) * 3, dc=(127,) * 48, command=0x96):
    """Figure 21."""
    fields = functions << 366 | pack(bc, 7) << 345 | pack(mc, 3) << 336 | pack(dc, 7)
    return bits_of(1 << 768 | command << 760 | fields, 769)


def grayscale(levels):
    return bits_of(pack(levels, 16), 769)


def write(b, *words):
    """Latches each in turn at 22 MHz. Returns what came out while the last went in."""
    for bits in words:
        returned = b.shift(bits, 2, 1)
        b.latch()
    return returned


def clock(b, pulses):
    b.run(2 * pulses, gsclk=[1, 0])
    b.run(6)


def flags(word):
    """LOD and LSD (Table 6)."""
    return word >> 720 & ALL, word >> 672 & ALL


def milliamps(b):
    return [31.9 * share for share in b.chip.currents]


@pytest.mark.parametrize("espwm", [0, ESPWM])
def test_on_time_is_the_level(espwm):
    b = bench()
    write(b, control(DSPRPT | espwm), grayscale(LEVELS))
    clock(b, 65537)
    expected = spread(LEVELS) if espwm else np.arange(65536)[:, None] < LEVELS
    assert (b.chip.period() == expected).all()


def test_without_dsprpt_each_write_shows_one_period():
    b = bench()
    write(b, control(TMGRST), grayscale(LEVELS))
    clock(b, 66000)
    assert b.chip.lit(0).sum(axis=0).tolist() == LEVELS
    write(b, grayscale(FULL))
    clock(b, 1)
    assert b.chip.out[-1] == ALL


def test_outputs_switch_in_groups():
    b = bench()
    write(b, control(), grayscale(FULL))
    start = b.now
    clock(b, 1)
    ns = [43, 49, 52, 58, 40, 46, 55, 61, 61, 55, 46, 40, 58, 52, 49, 43]
    assert [b.chip.output(n).argmax() - start for n in range(48)] == [
        int(ns[n // 3] * 0.066) for n in range(48)
    ]


def test_chip_wakes_in_the_lowest_range_and_dark_until_levels_are_written():
    b, currents = bench(), set()
    write(b, control(), control(), grayscale(FULL))
    clock(b, 1)
    for _ in range(3):
        b.power_cycle()
        start = b.now - 16
        currents |= set(milliamps(b))
        write(b, control())
        clock(b, 100)
        assert not b.chip.out[start:].any()
    assert len(currents) > 100
    assert max(currents) <= 3.2


@pytest.mark.parametrize(("tmgrst", "total"), [(TMGRST, 130), (0, 100)])
def test_tmgrst_makes_a_grayscale_write_restart_the_period(tmgrst, total):
    b = bench()
    write(b, control(tmgrst), grayscale([100] * 48))
    clock(b, 30)
    write(b, control(tmgrst))
    assert b.chip.out[-1] == ALL
    write(b, grayscale([100] * 48))
    assert b.chip.out[-1] == (0 if tmgrst else ALL)
    clock(b, 200)
    assert set(b.chip.lit(0).sum(axis=0)) == {total}


@pytest.mark.parametrize(("quirks", "total"), [(0, 80), (Quirk.ON_ONLY_AT_START, 10)])
def test_level_raised_within_a_period(quirks, total):
    b = bench(quirks=quirks)
    write(b, control(0), grayscale([10] * 48))
    clock(b, 30)
    write(b, grayscale([100] * 48))
    clock(b, 200)
    assert set(b.chip.lit(0).sum(axis=0)) == {total}


def test_currents_are_those_of_tables_8_to_10():
    b = bench()
    for settings, expected in [
        ({"mc": (0, 1, 2)}, [3.2, 8.0, 11.2] * 16),
        ({"mc": (3, 4, 5)}, [15.9, 19.1, 23.9] * 16),
        ({"mc": (6, 7, 7), "bc": (127, 0, 2)}, [27.1, 3.19, 3.64] * 16),
        ({"dc": [0, 1, 2, 127] + [0] * 44}, [8.36, 8.54, 8.73, 31.9] + [8.36] * 44),
    ]:
        write(b, control(**settings), control(**settings), grayscale(DARK))
        assert milliamps(b) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("writes", "quirks", "ma"),
    [
        ("4", 0, 3.2),
        ("44", 0, 19.1),
        ("454", 0, 3.2),
        ("445", 0, 19.1),
        ("4g4", 0, 19.1),
        ("4g4", Quirk.MC_WRITES_MUST_ADJOIN, 3.2),
        ("g44", Quirk.MC_WRITES_MUST_ADJOIN, 19.1),
    ],
)
def test_range_changes_at_the_second_equal_write(writes, quirks, ma):
    b = bench(quirks=quirks)
    write(b, *(grayscale(DARK) if w == "g" else control(mc=[int(w)] * 3) for w in writes + "g"))
    assert milliamps(b) == pytest.approx([ma] * 48)


@pytest.mark.parametrize(("quirks", "dc"), [(0, 1), (Quirk.DC_AT_CONTROL_WRITE, 0.262)])
def test_brightness_acts_at_once_and_dot_correction_with_the_next_levels(quirks, dc):
    b, dimmest = bench(quirks=quirks), {"bc": [0] * 3, "dc": [0] * 48}
    write(b, control(), control(), grayscale(DARK), control(**dimmest, command=0x97))
    assert b.chip.currents == pytest.approx([1] * 48)
    write(b, control(**dimmest))
    assert b.chip.currents == pytest.approx([0.1 * dc] * 48)
    write(b, grayscale(DARK))
    assert b.chip.currents == pytest.approx([0.0262] * 48)


def test_status_replaces_the_top_of_a_grayscale_write_and_tells_of_the_period_before():
    b = bench(open_leds=0x8000_0000_0005, shorted_leds=0x4000_0000_0002)
    write(b, control(), grayscale(FULL))
    clock(b, 33)
    write(b, grayscale(LEVELS))
    status = 0x8000_0000_0005_4000_0000_0002
    assert write(b, control()) == status << 672 | pack(LEVELS[:42], 16)
    assert bits_of(write(b, control()), 769) == control()


@pytest.mark.parametrize(("espwm", "lowest"), [(0, 33), (ESPWM, 4097)])
def test_flags_are_sampled_at_the_33rd_clock_for_outputs_that_are_on(espwm, lowest):
    b, levels = bench(), [lowest - 1, lowest] * 24
    write(b, control(TMGRST | espwm), grayscale(levels))
    for pulses, faulty in ((32, 0), (1, 1), (50, 0)):
        b.set(open_leds=0x0F * faulty, shorted_leds=0xF0 * faulty)
        clock(b, pulses)
    assert flags(write(b, grayscale(levels), control())) == (0x0A, 0xA0)


@pytest.mark.parametrize(
    ("mv", "lsdvlt", "expected"),
    [
        (300, 0, (ALL, 0)),
        (301, 0, (0, 0)),
        (2310, 0, (0, 0)),
        (2311, 0, (0, ALL)),
        (2970, LSDVLT, (0, 0)),
        (2971, LSDVLT, (0, ALL)),
    ],
)
def test_sound_leds_are_judged_by_their_voltage(mv, lsdvlt, expected):
    b = bench(output_mv=mv)
    write(b, control(lsdvlt), grayscale(FULL))
    clock(b, 33)
    assert flags(write(b, grayscale(FULL), control())) == expected


def test_second_xlat_without_a_shift_loads_no_status_and_takes_the_first_for_levels():
    b = bench()
    write(b, control(), grayscale(FULL))
    clock(b, 33)
    write(b, grayscale(FULL))
    b.set(open_leds=1)
    clock(b, 33)
    b.latch()
    clock(b, 1)
    assert b.chip.out[-1] == 2**42 - 1
    assert flags(write(b, control())) == (0, 0)


@pytest.mark.parametrize(
    ("tmgrst", "quirks", "wait"),
    [
        (0, 0, 536),
        (0, Quirk.REFRESH_COUNTS_FROM_XLAT, 65536),
        (TMGRST, 0, 65536),
        (TMGRST, Quirk.TMGRST_OVERRIDES_RFRESH, 0),
    ],
)
def test_rfresh_defers_levels_dot_correction_and_status(tmgrst, quirks, wait):
    b = bench(quirks=quirks, open_leds=1)
    write(b, control(DSPRPT), grayscale([40] + [0] * 47))
    clock(b, 65000)
    write(b, control(DSPRPT | RFRESH | tmgrst, dc=[0] * 48), grayscale(FULL))
    if wait:
        clock(b, wait - 1)
        assert b.chip.currents == pytest.approx([1] * 48)
        clock(b, 1)
    assert b.chip.currents == pytest.approx([0.262] * 48)
    assert not (b.chip.out >> np.uint64(1)).any()
    clock(b, 1)
    assert b.chip.out[-1] == ALL
    assert flags(write(b, control())) == (1, 0)


def test_with_rfresh_shifting_too_soon_spoils_the_levels():
    b = bench()
    write(b, control(DSPRPT | RFRESH), grayscale(FULL))
    b.shift([0] * 16)
    clock(b, 65536)
    assert not b.chip.out.any()
    clock(b, 1)
    assert b.chip.out[-1] == ALL - 1


def test_chain_takes_and_reports_the_farthest_chip_first():
    b = bench(2)
    b.chips[1].conditions["open_leds"] = 0x11
    write(b, control() * 2, grayscale([50] * 48) + grayscale([40] * 48))
    clock(b, 60)
    assert [set(chip.lit(0).sum(axis=0)) for chip in b.chips] == [{40}, {50}]
    returned = write(b, grayscale(DARK) * 2, control() * 2)
    assert (flags(returned >> 769), flags(returned)) == ((0x11, 0), (0, 0))


def test_on_time_loss_shortens_each_pulse():
    dut, lit = TLC5955Model(clock_hz=66e6, on_time_loss_ns=20), []

    async def script(ctx):
        async def tick(**pins):
            for pin in ("sclk", "xlat", "gsclk"):
                ctx.set(getattr(dut, pin), pins.get(pin, 0))
            lit.append((await ctx.tick().sample(dut.out))[-1])

        await tick()
        for word in (control(), grayscale([3] + [0] * 47)):
            for bit in word:
                ctx.set(dut.sin, bit)
                await tick()
                await tick(sclk=1)
            await tick(xlat=1)
        for level in [0, 1] * 10:
            await tick(gsclk=level)

    sim = Simulator(dut)
    sim.add_clock(1 / 66e6)
    sim.add_testbench(script)
    sim.run()
    assert sum(lit) == 3 * 2 - 1
    with pytest.raises(ValueError, match="on_time_loss_ns must be from 0 to 20, not 21"):
        TLC5955Model(clock_hz=66e6, on_time_loss_ns=21)

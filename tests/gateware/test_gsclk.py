import pytest

from tlc59xx.gateware.gsclk import GSCLKGenerator
from tlc59xx.spec import ClockPlan, Config

from .bench import pulse, recorder, runs, simulate


def burst(mhz, gsclk_hz, *, pause):
    """GSCLK and ``lod_valid`` in each clock of the second burst."""
    dut, seen = GSCLKGenerator(ClockPlan(Config(gsclk_hz=gsclk_hz), mhz * 1e6)), []

    async def bench(ctx):
        ctx.set(dut.pwm.pause, pause)
        for _ in range(2):
            await pulse(ctx, dut.pwm.start)
            seen.clear()
            await ctx.tick().until(dut.pwm.done)
            await ctx.tick().repeat(9)

    simulate(dut, bench, recorder(seen, dut.gsclk, dut.pwm.lod_valid))
    return zip(*seen, strict=True)


@pytest.mark.parametrize(
    ("mhz", "gsclk_hz", "high", "low", "pause"), [(60, 30e6, 1, 1, 0), (30, 10e6, 1, 2, 1)]
)
def test_a_burst_is_exactly_4096_pulses(mhz, gsclk_hz, high, low, pause):
    gsclk, _ = burst(mhz, gsclk_hz, pause=pause)
    stretches = runs(gsclk[-4096 * (high + low) - 9 :])
    assert stretches == [(0, low), (1, high)] * 4096 + [(0, 9)]
    assert sum(gsclk) == 4096 * high


def test_a_fast_gsclk_pauses_for_the_second_xlat():
    gsclk, lod_valid = burst(60, 30e6, pause=1)
    assert sum(lod_valid) == 1
    xlat = lod_valid.index(1) + 1
    assert 1510 < (xlat - gsclk.index(1)) * 1000 / 60 < 1510 + 2 * 1000 / 30  # t_suLOD
    assert gsclk[xlat - 1 : xlat + 4] == (1, 0, 0, 0, 1)  # 50 ns, for t_su5's 30 and skew
    assert sum(gsclk) == 4096

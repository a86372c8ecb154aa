import pytest
from amaranth import Cat

from tlc59xx.gateware.sequencer import LatchSequencer
from tlc59xx.spec import ClockPlan, Config

from .bench import pulse, recorder, runs, simulate, trace

PWM_CLOCKS, LOD_CLOCKS = 30, 7


def sequencer(step=2, **config):
    """No step is shorter than half a period of GSCLK, which is what sets these."""
    return LatchSequencer(ClockPlan(Config(gsclk_hz=10e6 / step, **config), 20e6))


def cycles(dut, *, latch, relatch=1):
    """The stretches of (BLANK, XLAT) in the second of three cycles."""
    pins = []

    async def bench(ctx):
        ctx.set(dut.latch, 1)
        ctx.set(dut.relatch, relatch)
        for _ in range(3):
            await ctx.tick().until(dut.pwm.start)
            ctx.set(dut.latch, latch)
            await ctx.tick().repeat(LOD_CLOCKS - 1)
            await pulse(ctx, dut.pwm.lod_valid)
            await ctx.tick().repeat(PWM_CLOCKS - LOD_CLOCKS - 1)
            await pulse(ctx, dut.pwm.done)

    simulate(dut, bench, recorder(pins, dut.blank, dut.xlat, dut.pwm.start))
    _, second, third = (clock for clock, (_, _, start) in enumerate(pins) if start)
    return runs(sample[:2] for sample in pins[second + 1 : third + 1])


def latch_inside_blank(step):
    return [((1, 0), step), ((1, 1), step), ((1, 0), step), ((0, 0), step)]


@pytest.mark.parametrize("step", [1, 2, 5])
def test_xlat_pulses_inside_blank_and_again_once_lod_is_valid(step):
    assert cycles(sequencer(step), latch=1) == [
        ((0, 0), LOD_CLOCKS),
        ((0, 1), step),
        ((0, 0), PWM_CLOCKS - LOD_CLOCKS),
        *latch_inside_blank(step),
    ]


@pytest.mark.parametrize(("five_wire", "relatch"), [(False, 0), (True, 1)])
def test_the_second_pulse_can_be_left_out(five_wire, relatch):
    seen = cycles(sequencer(five_wire=five_wire), latch=1, relatch=relatch)
    assert seen == [((0, 0), PWM_CLOCKS + 2), *latch_inside_blank(2)]


def test_a_cycle_without_a_latch_is_just_as_long():
    assert cycles(sequencer(), latch=0) == [((0, 0), PWM_CLOCKS + 2), ((1, 0), 6), ((0, 0), 2)]


@pytest.mark.parametrize(("port", "level"), [("enable", 0), ("stretch", 1)])
def test_blank_stays_high_until_it_may_fall(port, level):
    dut = sequencer()

    async def bench(ctx):
        ctx.set(dut.latch, 1)
        ctx.set(getattr(dut, port), level)
        held = await trace(ctx, Cat(dut.xlat, dut.blank, dut.pwm.start), 100)
        ctx.set(getattr(dut, port), 1 - level)
        return held, await trace(ctx, dut.pwm.start, 12)

    held, starts = simulate(dut, bench)
    assert set(held) == {0b010, 0b011}
    assert sum(starts) == 1

"""The stopwatch, at times that no board could be simulated up to."""

import pytest

from tlc59xx.gateware.blocks.stopwatch import Stopwatch

from .bench import simulate


async def start_at(ctx, watch, now):
    await ctx.tick().until(watch.ending)
    ctx.set(watch.now, now % 2**64)
    ctx.set(watch.run, 1)


async def request(ctx, watch, signal):
    """How many clocks it takes."""
    ctx.set(signal, 1)
    clocks = 0
    while not ctx.get(watch.done):
        await ctx.tick()
        clocks += 1
    await ctx.tick()
    ctx.set(signal, 0)
    return clocks + 1


@pytest.mark.parametrize(
    "deadline", [0, 1000, 2**32, 2**40 + 77, 30_000_000 * 3600 * 24 * 366, 2**61]
)
def test_a_deadline_is_met_within_128_clocks(deadline):
    watch = Stopwatch()

    async def bench(ctx):
        ctx.set(watch.deadline, deadline)
        await start_at(ctx, watch, deadline - 500)
        return await request(ctx, watch, watch.wait)

    assert 500 <= simulate(watch, bench) <= 500 + 128


@pytest.mark.parametrize("lap", [333, 2**45 + 1])
def test_rewinding_loses_no_clock_and_waits_for_a_pass_to_begin(lap):
    watch = Stopwatch()

    async def bench(ctx):
        ctx.set(watch.lap, lap)
        await start_at(ctx, watch, -700)
        clocks = await request(ctx, watch, watch.rewind)
        await ctx.tick().repeat(63)
        return clocks + 63, ctx.get(watch.now.as_signed())

    clocks, now = simulate(watch, bench)
    assert clocks > 700
    assert now == -700 + clocks - lap

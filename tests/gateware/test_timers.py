import pytest

from tlc59xx.gateware.blocks.timers import Timer

from .bench import pulse, simulate, trace


@pytest.mark.parametrize("cycles", [1, 2, 3, 8, 9, 10])
def test_timer_counts_from_the_last_restart(cycles):
    dut = Timer(cycles)

    async def bench(ctx):
        await ctx.tick().repeat(20)
        await pulse(ctx, dut.restart)
        await ctx.tick()
        await pulse(ctx, dut.restart)
        return await trace(ctx, dut.done, 20)

    assert simulate(dut, bench) == [0] * (cycles - 1) + [1] * (21 - cycles)

import pytest

from tlc59xx.gateware.frames.rows import RowSwitch
from tlc59xx.spec import ClockPlan, Config

from ..bench import recorder, runs, simulate


# The outputs take 510 ns to turn off.
@pytest.mark.parametrize(("mhz", "drain", "dead"), [(1, 1, 1), (8, 5, 3), (2, 2, 9)])
def test_a_change_drains_then_breaks_before_it_makes(mhz, drain, dead):
    plan = ClockPlan(Config(rows=3, dead_time_ns=1000 * dead / mhz), mhz * 1e6)
    dut, seen = RowSwitch(plan), []

    async def bench(ctx):
        for row in (2, 0):
            await ctx.tick().repeat(20)
            seen.clear()
            ctx.set(dut.row, row)
            ctx.set(dut.change, 1)
            await ctx.tick().until(dut.done)
            ctx.set(dut.change, 0)

    simulate(dut, bench, recorder(seen, dut.rows, when=dut.change))
    assert runs(seen) == [(0b011, drain), (0b111, dead), (0b110, dead)]

"""SCKI when commits never stop, which leaves the least time within a write and between two."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from tlc59xx.gateware import Controller
from tlc59xx.spec import ClockPlan, Config


def clocks_between_rises(config, clocks, *, reports=False):
    """At 25 ns a clock."""
    controller, sclk = Controller(ClockPlan(config, 40e6)), []

    async def testbench(ctx):
        ctx.set(controller.frame.commit, 1)
        ctx.set(controller.status.request, reports)
        for _ in range(clocks):
            sclk.append((await ctx.tick().sample(controller.pins.sclk))[-1])

    sim = Simulator(controller)
    sim.add_clock(1 / 40e6)
    sim.add_testbench(testbench)
    sim.run()
    return np.diff(np.flatnonzero(np.diff(sclk) > 0))


@pytest.mark.parametrize("fade", [False, True])
def test_sixteen_chains_at_two_clocks_a_bit_have_no_gap(fade):
    config = Config(chip="tlc5971", chips=2, chains=16, sclk_hz="max", fade=fade)
    gaps = clocks_between_rises(config, 6500)
    pauses = np.flatnonzero(gaps != 2)
    assert np.diff(pauses, prepend=-1)[:2].tolist() == [2 * 224] * 2
    assert gaps[pauses].min() * 25 >= 8 * 50 + 2 * 1340


def test_the_rest_after_a_report_is_eight_of_its_own_slow_periods():
    gaps = clocks_between_rises(Config(chip="tlc5971", sclk_hz="max"), 5000, reports=True)
    period, rest = gaps[0], gaps[gaps != gaps[0]][0]
    assert period > 8
    assert rest * 25 >= 8 * period * 25 + 2 * 1340

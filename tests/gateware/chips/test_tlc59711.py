"""The builds in which the frame memory has least time to keep up with SCKI."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from tlc59xx.gateware import Controller
from tlc59xx.spec import ClockPlan, Config


@pytest.mark.parametrize("fade", [False, True])
def test_sixteen_chains_at_two_clocks_a_bit_have_no_gap_although_commits_never_stop(fade):
    config = Config(chip="tlc5971", chips=2, chains=16, sclk_hz="max", fade=fade)
    controller, sclk = Controller(ClockPlan(config, 40e6)), []

    async def testbench(ctx):
        ctx.set(controller.frame.commit, 1)
        for _ in range(6500):
            sclk.append((await ctx.tick().sample(controller.pins.sclk))[-1])

    sim = Simulator(controller)
    sim.add_clock(1 / 40e6)
    sim.add_testbench(testbench)
    sim.run()
    gaps = np.diff(np.flatnonzero(np.diff(sclk) > 0))
    pauses = np.flatnonzero(gaps != 2)
    assert np.diff(pauses, prepend=-1)[:2].tolist() == [2 * 224] * 2
    assert gaps[pauses].min() * 25 >= 8 * 50 + 2 * 1340

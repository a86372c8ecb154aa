"""The shared parts, for made-up chips of other sizes than 16 outputs and 12 bits."""

from dataclasses import replace

import pytest
from amaranth.sim import Simulator

from tlc59xx.gateware.frames.memory import FrameMemory
from tlc59xx.spec import Config
from tlc59xx.spec.chip import Setting
from tlc59xx.spec.config import CHIPS


@pytest.mark.parametrize("outputs", [12, 48])
def test_every_chip_starts_with_its_settings_in_the_top_12_of_16_bits(monkeypatch, outputs):
    part = replace(CHIPS["tlc5949"], name="made-up", output_count=outputs, level_bits=16)
    monkeypatch.setitem(CHIPS, "made-up", part)
    memory = FrameMemory(Config(chip="made-up", chips=2, chains=2), settings=range(outputs))
    scan, seen = memory.scan, []

    async def testbench(ctx):
        ctx.set(scan.plane, 1)
        ctx.set(scan.update, 1)
        for group in range(4 * outputs):  # two scans
            ctx.set(scan.start, group % (2 * outputs) == 0)
            for _ in range(2):
                seen.append(await ctx.tick().sample(scan.output, scan.value).until(scan.valid))
                ctx.set(scan.start, 0)
            ctx.set(scan.next, 1)
            await ctx.tick()
            ctx.set(scan.next, 0)

    sim = Simulator(memory)
    sim.add_clock(1e-6)
    sim.add_testbench(testbench)
    sim.run_until(0.005)
    assert seen == [(n, 16 * n) for n in reversed(range(outputs)) for _ in range(2)] * 4


def test_a_setting_may_be_spread_over_words_and_stand_for_several():
    words, both = [0xF7F] * 4, Setting(7, tuple(range(4)), stride=12, also=(31,))
    both.write(words, 2)
    assert (words, both.read(words)) == ([0xF7F, 0xFFF, 0xF7F, 0xFFF], 2)
    Setting(7, tuple(range(4)), stride=12).write(words, 1)
    assert both.read(words) is None

"""The models, driven by libraries that were written for the real chips."""

import random

import pytest

from tlc59xx.sim import TLC5947Model, TLC59711Model

from ...adafruit import tlc5947_bits, tlc59711_bits
from ...rig import needs_compiler
from .compiled_bench import Bench

pytestmark = needs_compiler


def some_levels(count, bits):
    return [0, 1, 2**bits - 1, *random.sample(range(2**bits), count - 3)]


@pytest.mark.parametrize(("chips", "quirks"), [(1, 0), (3, 0xFF)])
def test_tlc5947_library_gives_the_right_light(chips, quirks):
    b, levels = Bench(TLC5947Model, 60e6, chips, quirks=quirks), some_levels(24 * chips, 12)
    b.shift(tlc5947_bits(levels), 30, 30)  # 1 MHz
    b.latch()
    b.run(2 * 4096 * 15 + 20)
    assert [level for chip in b.chips for level in chip.levels()] == levels


@pytest.mark.parametrize(("chips", "quirks"), [(1, 0), (3, 0xFF)])
def test_tlc59711_library_gives_the_right_light(chips, quirks):
    b, levels = Bench(TLC59711Model, 60e6, chips, quirks=quirks), some_levels(12 * chips, 16)
    b.shift(tlc59711_bits(levels, bcr=100, bcg=50), 30, 30)
    b.run(65536 * 6 + 1000)
    assert [level for chip in b.chips for level in chip.levels()] == levels
    for chip in b.chips:
        assert chip.currents == pytest.approx([100 / 127, 50 / 127, 1] * 4)

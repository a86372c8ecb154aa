import random
from fractions import Fraction
from itertools import pairwise

import pytest

from tlc59xx.gateware.blocks.ramp import Blend, Ramp

from .bench import pulse, simulate, trace


def blended(dut, cases):
    """``o`` for each ``(a, b, position)``, given one a clock."""

    async def bench(ctx):
        results = []
        padded = [cases[0], *cases, *cases[-1:] * dut.latency]
        for (a, b, _), (_, _, position) in pairwise(padded):
            for port, value in ((dut.origin, a), (dut.target, b), (dut.position, position)):
                ctx.set(port, value)
            await ctx.tick()
            results.append(ctx.get(dut.o))
        return results[dut.latency :]

    return simulate(dut, bench)


def nearest(a, b, position, bits):
    return int(a + Fraction((b - a) * position, 2**bits) + Fraction(1, 2))


@pytest.mark.parametrize("bits", [3, 4])
def test_a_small_blend_is_the_nearest_value_in_every_case(bits):
    cases = [(a, b, at) for a in range(8) for b in range(8) for at in range(2**bits + 1)]
    assert blended(Blend(width=3, bits=bits), cases) == [nearest(*case, bits) for case in cases]


@pytest.mark.parametrize("width", [12, 16])
def test_a_full_size_blend_is_the_nearest_value(width):
    ends, positions = (0, 1, 2**width - 1), (0, 1, 2**14 - 1, 2**14, 2**15 - 1, 2**15)
    cases = [(a, b, at) for a in ends for b in ends for at in positions]
    cases += [tuple(map(random.getrandbits, (width, width, 15))) for _ in range(300)]
    assert blended(Blend(width=width, bits=15), cases) == [nearest(*case, 15) for case in cases]


@pytest.mark.parametrize(
    ("clocks_per_ms", "ms", "stride"),
    [
        *[(64, ms, 1) for ms in range(1, 12)],  # a beat in every clock, and each borrow
        *[(100, 1, 1), (100, 7, 1), (333.25, 3, 1)],
        *[(11, 8, 1), (11, 29, 1), (11, 7, 8)],  # a clock that is slower than the steps
    ],
)
def test_a_ramp_keeps_to_its_line_with_any_clock(clocks_per_ms, ms, stride):
    dut, clocks = Ramp(1000 * clocks_per_ms, bits=6, ms_bits=9), clocks_per_ms * ms

    async def bench(ctx):
        assert ctx.get(dut.position) == 64
        lines = []
        for length in (int(clocks / 3), int(clocks) + 20):  # the first is cut short
            ctx.set(dut.ms, ms)
            await pulse(ctx, dut.start)
            ctx.set(dut.ms, 0)
            await ctx.tick()
            lines.append(await trace(ctx, dut.position, length))
        await pulse(ctx, dut.start)
        assert set(await trace(ctx, dut.position, 20)) == {64}
        return lines

    for line in simulate(dut, bench):
        assert line == sorted(line)
        for clock, position in enumerate(line):
            assert 64 * (clock - 5) / clocks - stride < position or position == 64
            assert position <= min(64, 64 * (clock + 1) / clocks)

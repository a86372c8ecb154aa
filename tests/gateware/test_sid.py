import itertools

import pytest

from tlc59xx.gateware import SIDCapture
from tlc59xx.spec import ClockPlan, Config

from .bench import get_packet, pulse, put, simulate

PLAN = ClockPlan(Config(), 30e6)


async def shift_report(ctx, dut, report, flags=0, start=True):
    if start:
        await pulse(ctx, dut.start)
    for bit in f"{int.from_bytes(report):0{8 * len(report)}b}":
        await put(ctx, dut.i, int(bit), gap=1)
    ctx.set(dut.flags, flags)
    await pulse(ctx, dut.finish)
    await ctx.tick().repeat(3)


def test_only_a_report_that_was_started_is_taken_and_its_flags_follow():
    dut = SIDCapture(PLAN)

    async def bench(ctx):
        await shift_report(ctx, dut, b"old", start=False)
        await shift_report(ctx, dut, b"new", flags=ord("s"))
        return await get_packet(ctx, dut.o)

    assert simulate(dut, bench) == b"news"


@pytest.mark.parametrize("delay", range(0, 200, 7))
def test_a_slow_reader_misses_whole_reports_and_never_gets_a_mix(delay):
    dut = SIDCapture(PLAN)

    async def chips(ctx):
        for first in itertools.count(step=5):
            await shift_report(ctx, dut, bytes(range(first, first + 4)), first + 4)

    async def bench(ctx):
        reports = []
        for _ in range(3):
            await ctx.tick().repeat(delay + 1)
            reports.append(await get_packet(ctx, dut.o))
        return reports

    reports = simulate(dut, bench, chips)
    assert all(r[0] % 5 == 0 and r == bytes(range(r[0], r[0] + 5)) for r in reports)
    assert reports[0] < reports[1] < reports[2]


def test_the_chain_is_the_one_named_at_the_start():
    dut = SIDCapture(ClockPlan(Config(chains=2), 30e6))

    async def bench(ctx):
        ctx.set(dut.chain, 1)
        await pulse(ctx, dut.start)
        ctx.set(dut.chain, 0)
        for bits in [0b10] * 3 + [0b01] * 5:
            await put(ctx, dut.i, bits, gap=1)
        await pulse(ctx, dut.finish)
        return await get_packet(ctx, dut.o)

    assert simulate(dut, bench) == bytes([0b1110_0000, 0])

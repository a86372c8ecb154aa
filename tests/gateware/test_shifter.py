import itertools

import pytest

from tlc59xx.gateware import SPIShifter
from tlc59xx.spec import ClockPlan, Config

from .bench import put, recorder, runs, simulate


def plan(period, chains=1):
    return ClockPlan(Config(sclk_hz=20e6 / period, chains=chains), 20e6)


@pytest.mark.parametrize(("high", "low"), [(1, 1), (1, 2), (2, 3)])
def test_words_leave_top_bit_first_without_a_gap(high, low):
    dut, pins = SPIShifter(plan(high + low), width=4), []

    async def bench(ctx):
        for data, length in ((0b1011, 4), (0b0100, 2), (0b1000, 1), (0b0010, 4)):
            await put(ctx, dut.i, {"data": [data], "length": length})
        await ctx.tick().until(~dut.busy)

    simulate(dut, bench, recorder(pins, dut.sclk, dut.sin))
    steps = list(itertools.pairwise(pins))
    assert [b[1] for a, b in steps if b[0] > a[0]] == [1, 0, 1, 1, 0, 1, 1, 0, 0, 1, 0]
    assert all(a[1] == b[1] for a, b in steps if b[0]), "SIN moved while SCLK rose or was high"
    assert runs(sclk for sclk, _ in pins)[1:-1] == ([(1, high), (0, low)] * 11)[:-1]


# At 30 MHz, SOUT's 38 ns are more than a period. Pad registers add two clocks.
@pytest.mark.parametrize(
    ("sclk_hz", "pads", "latency"), [(20e6, False, 0), (30e6, False, 1), (30e6, True, 3)]
)
def test_sout_is_read_as_it_was_before_each_rise(sclk_hz, pads, latency):
    fast = ClockPlan(Config(sclk_hz=sclk_hz), 2 * sclk_hz, pad_registers=pads)
    dut, got = SPIShifter(fast, width=4, tag=1), []

    async def chip(ctx):
        """A four-bit shift register, ``latency`` clocks away."""
        register, line, before = [1, 1, 0, 1], [1] * latency, 0
        while True:
            if ctx.get(dut.sclk) > before:
                register = [*register[1:], ctx.get(dut.sin)]
            before = ctx.get(dut.sclk)
            line.append(register[0])
            ctx.set(dut.sout, line.pop(0))
            await ctx.tick()

    async def bench(ctx):
        for data, report in ((0b0110, 1), (0b1001, 0), (0b0000, 1)):
            await put(ctx, dut.i, {"data": [data], "length": 4, "tag": report})
        await ctx.tick().repeat(20)

    echo = dut.o.payload
    simulate(dut, bench, chip, recorder(got, echo.bits, when=dut.o.valid & echo.tag))
    assert got == [1, 1, 0, 1, 1, 0, 0, 1]


def test_lanes_shift_together_and_rest_between_words():
    dut, pins = SPIShifter(plan(3, chains=2), width=3), []

    async def bench(ctx):
        await put(ctx, dut.i, {"data": [0b101, 0b011], "length": 3})
        ctx.set(dut.i.payload, {"data": [0, 0], "length": 2})
        await ctx.tick().repeat(30)

    simulate(dut, bench, recorder(pins, dut.sclk, dut.sin))
    assert [b[1] for a, b in itertools.pairwise(pins) if b[0] > a[0]] == [0b01, 0b10, 0b11]
    assert pins[-1] == (0, 0b11)

import pytest

from tlc59xx.gateware.frames.memory import FrameMemory
from tlc59xx.spec import Config

from ..bench import pulse, recorder, runs, simulate

LEVELS, SETTINGS = 0, 1
DEFAULTS = list(range(100, 116))
DARK = [0] * 16


async def scan(ctx, dut, plane=LEVELS, update=1, row=0):
    """The values in the order in which they come."""
    port, values = dut.scan, []
    for signal, value in ((port.plane, plane), (port.update, update), (port.row, row)):
        ctx.set(signal, value)
    ctx.set(port.start, 1)
    while True:
        value, end = await ctx.tick().sample(port.value, port.end).until(port.valid)
        ctx.set(port.start, 0)
        values.append(value)
        if end:
            last = ctx.get(port.last)
            await pulse(ctx, port.next)
            if last:
                return values


async def shown(ctx, dut, plane=LEVELS, update=1):
    return (await scan(ctx, dut, plane, update))[::-1]


async def strobe(ctx, frame, signal, plane=LEVELS, channel=0, value=0):
    for port, wanted in ((frame.plane, plane), (frame.channel, channel), (frame.value, value)):
        ctx.set(port, wanted)
    ctx.set(signal, 1)
    await ctx.tick().until(frame.ready)
    ctx.set(signal, 0)


def after_start_up(bench):
    dut = FrameMemory(Config(), settings=DEFAULTS)

    async def whole(ctx):
        assert await shown(ctx, dut, LEVELS) == DARK
        assert await shown(ctx, dut, SETTINGS) == DEFAULTS
        return await bench(ctx, dut, dut.frame)

    return simulate(dut, whole)


def test_a_draft_shows_only_once_committed_and_is_kept():
    async def bench(ctx, dut, frame):
        await strobe(ctx, frame, frame.write, channel=15, value=4095)
        seen = [await shown(ctx, dut)]
        await strobe(ctx, frame, frame.commit)
        seen += [await shown(ctx, dut, update=0), await shown(ctx, dut)]
        await strobe(ctx, frame, frame.write, channel=0, value=1)
        await strobe(ctx, frame, frame.commit)
        return [*seen, await shown(ctx, dut)]

    assert after_start_up(bench) == [DARK, DARK, [*DARK[1:], 4095], [1, *DARK[2:], 4095]]


def test_planes_are_committed_apart():
    async def bench(ctx, dut, frame):
        await strobe(ctx, frame, frame.write, LEVELS, 1, 100)
        await strobe(ctx, frame, frame.write, SETTINGS, 0, 7)
        await strobe(ctx, frame, frame.commit, SETTINGS)
        return await shown(ctx, dut, LEVELS), await shown(ctx, dut, SETTINGS)

    assert after_start_up(bench) == (DARK, [7, *DEFAULTS[1:]])


def test_writes_are_ignored_while_a_commit_waits():
    async def bench(ctx, dut, frame):
        await strobe(ctx, frame, frame.commit)
        assert not ctx.get(frame.ready)
        ctx.set(frame.value, 9)
        await pulse(ctx, frame.write)
        return await shown(ctx, dut)

    assert after_start_up(bench) == DARK


@pytest.mark.parametrize(("chips", "chains", "rows"), [(1, 2, 1), (3, 3, 2), (2, 1, 3)])
def test_a_row_comes_last_output_first_in_groups_from_the_last_chain(chips, chains, rows):
    config = Config(chips=chips, chains=chains, rows=rows)
    dut = FrameMemory(config, settings=())

    async def bench(ctx):
        await scan(ctx, dut)
        for channel in range(config.channels):
            await strobe(ctx, dut.frame, dut.frame.write, LEVELS, channel, channel)
        await strobe(ctx, dut.frame, dut.frame.commit)
        return [await scan(ctx, dut, row=row) for row in range(rows)]

    assert simulate(dut, bench) == [
        [
            (row * chains + chain) * chips * 16 + output
            for output in reversed(range(16 * chips))
            for chain in reversed(range(chains))
        ]
        for row in range(rows)
    ]


def test_reads_give_live_values_and_leave_a_scan_whole():
    dut = FrameMemory(Config(), settings=())
    frame, read = dut.frame, []

    async def writer(ctx):
        for channel in range(16):
            await strobe(ctx, frame, frame.write, LEVELS, channel, 10 + channel)
        await strobe(ctx, frame, frame.commit)
        await strobe(ctx, frame, frame.write, LEVELS, 3, 99)
        ctx.set(frame.read, 1)
        while True:
            read.extend(await ctx.tick().sample(frame.read_value).until(frame.read_valid))

    async def bench(ctx):
        return [await shown(ctx, dut) for _ in range(8)]

    assert simulate(dut, bench, writer)[-4:] == [list(range(10, 26))] * 4
    assert set(read) == {13}


@pytest.mark.parametrize(("chains", "rows"), [(1, 1), (3, 2)])
def test_a_background_copy_holds_up_no_scan_and_mixes_no_frames(chains, rows):
    config = Config(chains=chains, rows=rows)
    dut = FrameMemory(config, settings=DEFAULTS, background_copy=True)
    frame, clocks = dut.frame, []

    async def writer(ctx):
        for number in range(1, 5):
            for channel in range(config.channels):
                await strobe(ctx, frame, frame.write, LEVELS, channel, 100 * number + channel)
            await strobe(ctx, frame, frame.commit)
        await strobe(ctx, frame, frame.write, SETTINGS, 0, 7)  # never committed

    async def bench(ctx):
        await shown(ctx, dut, LEVELS)
        assert sorted(set(await shown(ctx, dut, SETTINGS))) == DEFAULTS
        frames, lengths = [], set()
        for _ in range(20):
            began, values = len(clocks), []
            for row in range(rows):
                values += await scan(ctx, dut, update=row == 0, row=row)
            lengths.add(len(clocks) - began)
            frames.append(sorted(values))
            assert sorted(set(await shown(ctx, dut, SETTINGS))) == DEFAULTS
        return [frame for frame, _ in runs(frames)], lengths

    frames, lengths = simulate(dut, bench, writer, recorder(clocks, frame.ready))
    wanted = [list(range(100 * n, 100 * n + config.channels)) for n in range(1, 5)]
    assert frames in (wanted, [[0] * config.channels, *wanted])
    assert max(lengths) - min(lengths) <= 1

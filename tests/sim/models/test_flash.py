"""The flash memory's model, against the W25Q128JV's datasheet."""

import pytest

from tlc59xx.sim.models.flash import RULES, W25Q128Model

from ...gateware.bench import simulate

CONTENTS = {0x123456: 0xA5, 0x123457: 0x3C}
IDLE, SELECTED = (1, 0, 0), (0, 0, 0)


def command(*data, more=0, low=2, high=2):
    """CS, SCK and DI for each tick of 5 ns."""
    bits = [byte >> n & 1 for byte in data for n in reversed(range(8))] + [0] * more
    ticks = [(0, sck, bit) for bit in bits for sck in [0] * low + [1] * high]
    return [*ticks, SELECTED, IDLE, IDLE]


WAKE = [*command(0xAB), *[IDLE] * 598]  # CS is high for just 3 µs
READ = command(0x03, 0x12, 0x34, 0x56, more=16)


def run(ticks):
    """The last 16 bits on DO as SCK rose, and the rules that were broken."""
    model = W25Q128Model(clock_hz=200e6)

    async def bench(ctx):
        bits, broken, before = 0, set(), 0
        for cs_n, sck, di in ticks:
            ctx.set(model.cs_n, cs_n), ctx.set(model.sck, sck), ctx.set(model.di, di)
            *_, do, address, rule = await ctx.tick().sample(model.do, model.address, model.broken)
            ctx.set(model.byte, CONTENTS.get(address, 0))
            bits, before = bits << 1 | do if sck > before else bits, sck
            broken |= {RULES[rule - 1].name} if rule else set()
        return bits & 0xFFFF, broken

    return simulate(model, bench)


@pytest.mark.parametrize(
    "read", [READ, command(0x0B, 0x12, 0x34, 0x56, 0, more=16)], ids=["03", "0B"]
)
def test_it_reads_on_from_an_address_once_it_is_awake(read):
    assert run(WAKE + read) == (0xA53C, set())


@pytest.mark.parametrize(
    ("ticks", "rule"),
    [
        (READ, "power-down"),
        (WAKE[:-1] + READ, "t_RES1"),
        (WAKE + command(0xB9) + READ, "t_DP"),
        (WAKE + command(0xB9) + [IDLE] * 600 + READ, "power-down"),
        (WAKE + command(0x03, 0x12, 0x34, 0x56, more=16, low=1), "f_R"),
        (WAKE + command(0x03, 0x12, 0x34, 0x56, more=16, low=1, high=3), "t_CLL"),
        (WAKE + command(0x03, 0x12, 0x34, 0x56, more=16, low=3, high=1), "t_CLH"),
        (WAKE + READ[2:], "t_SLCH"),
        (WAKE + READ[:-1] + READ, "t_SHSL1"),
        (WAKE + READ[:2] + [(0, 1, 1)] + READ[3:], "t_DVCH"),
        (WAKE + command(0x02, 0x12, 0x34, 0x56, more=16), "read only"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_command_that_breaks_a_rule_is_named_and_not_answered(ticks, rule):
    bits, broken = run(ticks)
    assert rule in broken
    assert bits in (0xFFFF, 0)  # 0 where SCK is too quick for DO to settle

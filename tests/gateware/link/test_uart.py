import pytest

from tlc59xx.gateware.link.uart import UARTReceiver, UARTTransmitter

from ..bench import put, recorder, simulate

DATA = [0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, 0x7E, 0x3C]


def bits(byte, stop=1):
    return [0, *(byte >> n & 1 for n in range(8)), stop]


def receive(clocks_per_bit, line):
    """``line`` is levels and their lengths in clocks."""
    dut, got = UARTReceiver(clocks_per_bit=clocks_per_bit), []

    async def bench(ctx):
        for level, clocks in [(1, 3.3), *line, (1, 3 * clocks_per_bit)]:
            ctx.set(dut.rx, level)
            await ctx.delay(clocks * 1e-6)

    simulate(dut, bench, recorder(got, dut.o.payload, when=dut.o.valid))
    return got


@pytest.mark.parametrize("error", [-0.02, 0, 0.02])
@pytest.mark.parametrize("clocks_per_bit", [4, 4.75, 5, 10, 32.55, 104.2])
def test_bytes_back_to_back_survive_a_baud_error(clocks_per_bit, error):
    line = [(bit, clocks_per_bit * (1 + error)) for byte in DATA for bit in bits(byte)]
    assert receive(clocks_per_bit, line) == DATA


def test_a_glitch_is_not_a_byte():
    assert receive(10, [(0, 2), (1, 30), *((bit, 10) for bit in bits(0x5A))]) == [0x5A]


def test_a_byte_without_its_stop_bit_is_dropped():
    line = [(bit, 10) for bit in [*bits(0x11, stop=0), *[1] * 12, *bits(0x22)]]
    received = receive(10, line)
    assert 0x11 not in received
    assert received[-1] == 0x22


@pytest.mark.parametrize("clocks_per_bit", [4, 4.75, 10, 32.55])
def test_transmitter_sends_back_to_back_at_its_rate(clocks_per_bit):
    dut, line = UARTTransmitter(clocks_per_bit=clocks_per_bit), []

    async def bench(ctx):
        for byte in DATA:
            await put(ctx, dut.i, byte)
        await ctx.tick().repeat(round(13 * clocks_per_bit))

    simulate(dut, bench, recorder(line, dut.tx))
    expected = [bit for byte in DATA for bit in bits(byte)]
    start = line.index(0)
    assert [line[int(start + (n + 0.5) * clocks_per_bit)] for n in range(80)] == expected

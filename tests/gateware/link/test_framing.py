import zlib

import pytest

from tlc59xx.gateware.link.framing import Deframer, Framer
from tlc59xx.gateware.link.packet_fifo import PacketFIFO

from ..bench import get, pulse, put, put_packet, recorder, simulate

PACKETS = [b"\x7e\x7d\x5e\x5d\x20", b"hello world", bytes(5)]


def on_the_wire(packet):
    body = packet + zlib.crc32(packet).to_bytes(4, "little")
    escaped = (bytes([0x7D, b ^ 0x20]) if b in (0x7D, 0x7E) else bytes([b]) for b in body)
    return b"\x7e" + b"".join(escaped) + b"\x7e"


def deframe(wire):
    """Each packet without its CRC, or None for a damaged one."""
    dut, events = Deframer(), []

    async def bench(ctx):
        for byte in wire:
            await put(ctx, dut.i, byte, gap=11)

    anything = dut.o.valid | dut.damaged | dut.sound
    simulate(dut, bench, recorder(events, dut.sound, dut.damaged, dut.o.payload, when=anything))
    packets, current = [], b""
    for sound, damaged, byte in events:
        if sound or damaged:
            packets.append(None if damaged else current[:-4])
        current = b"" if sound or damaged else current + bytes([byte])
    return packets


def test_packets_are_unescaped():
    assert deframe(b"".join(map(on_the_wire, PACKETS))) == PACKETS


@pytest.mark.parametrize("position", range(1, 16))
def test_a_flipped_bit_damages_only_its_packet(position):
    wire = bytearray(on_the_wire(PACKETS[1]))
    wire[position] ^= 1 << position % 8
    assert deframe(wire + on_the_wire(PACKETS[0])) == [None, PACKETS[0]]


@pytest.mark.parametrize("stub", [b"\x7eab", b"\x7eabcdefg\x7d"])
def test_an_unfinished_packet_is_damaged(stub):
    assert deframe(stub + on_the_wire(PACKETS[1])) == [None, PACKETS[1]]


def test_framer_escapes_data_and_crc():
    # The last one's CRC has a flag in it.
    packets = [
        *PACKETS,
        next(p for n in range(256) if 0x7E in zlib.crc32(p := bytes([n])).to_bytes(4)),
    ]
    expected = b"".join(map(on_the_wire, packets))
    dut = Framer()

    async def feed(ctx):
        for packet in packets:
            await put_packet(ctx, dut.i, packet)

    async def bench(ctx):
        return bytes([await get(ctx, dut.o) for _ in expected])

    assert simulate(dut, bench, feed) == expected


async def offer(ctx, dut, packet, end):
    for byte in packet + b"CRC!":
        await put(ctx, dut.i, byte, gap=7)
    if end is not None:
        await pulse(ctx, end)
        await ctx.tick().repeat(7)


async def take(ctx, dut):
    packet = b""
    while not (token := await get(ctx, dut.o)).end:
        packet += bytes([token.data])
    return packet


def test_fifo_holds_a_packet_back_until_it_is_whole():
    dut = PacketFIFO(depth=16)

    async def bench(ctx):
        await offer(ctx, dut, b"lost", None)
        assert not ctx.get(dut.o.valid)
        await pulse(ctx, dut.damaged)
        await ctx.tick().repeat(7)
        await offer(ctx, dut, b"kept", dut.sound)
        return await take(ctx, dut)

    assert simulate(dut, bench) == b"kept"


def test_fifo_drops_a_packet_that_does_not_fit_and_keeps_the_rest():
    dut, drops = PacketFIFO(depth=16), []

    async def bench(ctx):
        for packet in (b"0123456", b"abcdefgh", b"xyz"):
            await offer(ctx, dut, packet, dut.sound)
        got = [await take(ctx, dut) for _ in range(2)]
        for packet in (b"twelve bytes", b"only eleven"):
            await offer(ctx, dut, packet, dut.sound)
        return [*got, await take(ctx, dut)]

    got = simulate(dut, bench, recorder(drops, dut.dropped, when=dut.dropped))
    assert got == [b"0123456", b"xyz", b"only eleven"]
    assert len(drops) == 2

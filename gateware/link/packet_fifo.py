"""A FIFO that lets only whole, sound packets through."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link import CRC_BYTES
from ..blocks.ram import add_ram

#: One byte of a packet, or with ``end``, the mark that follows its last.
Token = data.StructLayout({"data": 8, "end": 1})


class PacketFIFO(wiring.Component):
    """Holds back each packet from ``i`` until it is ``sound``, and gives it without its CRC.

    A packet that ends with ``damaged``, or does not fit, is forgotten, and ``dropped`` pulses.
    ``depth - 1`` bytes fit. Bytes and ends must come at least 8 clocks apart.
    """

    i: stream.Interface
    sound: Signal
    damaged: Signal
    o: stream.Interface
    dropped: Signal

    def __init__(self, *, depth: int) -> None:
        if depth < 2 or depth & (depth - 1):
            raise ValueError(f"depth must be a power of two, not {depth}")
        self._depth = depth
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "sound": In(1),
                "damaged": In(1),
                "o": Out(stream.Signature(Token)),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        writer, read_address, read_data = add_ram(m, "ram", Token, self._depth)
        released = Signal.like(writer.addr)
        # A sound packet's end: step back over its CRC, write the mark, and release it.
        ending = Signal(CRC_BYTES + 2)
        marking, releasing = ending[-2:]
        backwards = Signal()
        moving = Signal()
        written = Signal()
        compared = Signal()
        met = Signal()
        overflowed = Signal()
        closing = self.sound & ~overflowed

        m.d.comb += [
            writer.data.eq(Cat(self.i.payload, marking)),
            writer.en.eq(self.i.valid & ~overflowed | marking),
        ]
        m.d.sync += [
            ending.eq(Cat(closing, ending)),
            backwards.eq(closing | ending[: CRC_BYTES - 1].any()),
            moving.eq(closing | ending[:CRC_BYTES].any() | self.i.valid & ~overflowed),
            written.eq(moving),
            compared.eq(written & ~ending.any()),
            met.eq(writer.addr == read_address),
            overflowed.eq(~self.dropped & (overflowed | compared & met)),
            self.dropped.eq(self.damaged | self.sound & overflowed),
        ]
        with m.If(self.dropped):
            m.d.sync += writer.addr.eq(released)
        with m.Elif(moving):
            m.d.sync += writer.addr.eq(writer.addr + Cat(1, backwards).as_signed())
        with m.If(releasing):
            m.d.sync += released.eq(writer.addr)

        available = Signal()
        advance = Signal()
        m.d.sync += [
            available.eq(read_address != released),
            advance.eq(self.o.valid & self.o.ready),
        ]
        with m.If(advance):
            m.d.sync += read_address.eq(read_address + 1)
        m.d.sync += self.o.payload.eq(read_data)  # a deep RAM has a multiplexer after its blocks
        with m.FSM():
            with m.State("READ"), m.If(available & ~writer.en):
                m.next = "LOAD"
            with m.State("LOAD"):
                m.d.sync += self.o.valid.eq(1)
                m.next = "OFFER"
            with m.State("OFFER"), m.If(self.o.ready):
                m.d.sync += self.o.valid.eq(0)
                m.next = "ADVANCE"
            with m.State("ADVANCE"):
                m.next = "COMPARE"
            with m.State("COMPARE"):
                m.next = "READ"
        return m

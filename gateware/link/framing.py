"""Packets in a stream of bytes: flags, escapes and a CRC-32, as in RFC 1662.

A UART leaves 40 clocks or more for each byte, so the CRC takes one bit at a time.
"""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ...spec.link import CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG
from ..signatures import Byte


def _serial_crc(m: Module, restart: Signal) -> Any:
    crc = CRC32_ISO_HDLC(data_width=1).create()
    m.submodules.crc = ResetInserter(restart)(crc)  # unlike `start`, this takes no logic
    return crc


class Deframer(wiring.Component):
    """Gives the bytes of each packet in ``i``, its CRC too. They must be 12 or more clocks apart.

    A pulse on ``sound`` or on ``damaged`` then ends the packet.
    """

    i: stream.Interface
    o: stream.Interface
    sound: Signal
    damaged: Signal

    def __init__(self) -> None:
        raw = stream.Signature(8, always_ready=True)
        super().__init__({"i": In(raw), "o": Out(raw), "sound": Out(1), "damaged": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte = self.o.payload
        count = Signal(3)
        arrived = Signal()
        flag = Signal()
        escape = Signal()
        escaped = Signal()
        begun = Signal()
        closed = Signal()
        matches = Signal()
        crc = _serial_crc(m, closed)
        m.d.comb += crc.data.eq(byte[0])
        m.d.sync += [
            arrived.eq(self.i.valid),
            flag.eq(self.i.payload == FLAG),
            escape.eq(self.i.payload == ESCAPE),
            closed.eq(arrived & flag),
            matches.eq(crc.match_detected),
            self.o.valid.eq(arrived & ~flag & ~escape),
            self.sound.eq(closed & matches),
            self.damaged.eq(closed & begun & ~matches),
            begun.eq(~closed & (begun | self.o.valid)),
            crc.valid.eq(self.o.valid | crc.valid & (count != 7)),
            count.eq(count + crc.valid),
        ]
        with m.If(arrived):
            m.d.sync += escaped.eq(escape)
        with m.If(self.i.valid):
            m.d.sync += byte.eq(self.i.payload ^ Mux(escaped, ESCAPE_MASK, 0))
        with m.Elif(crc.valid):
            m.d.sync += byte.eq(byte >> 1)
        return m


class Framer(wiring.Component):
    """Sends each packet from ``i`` between two flags, with its CRC, escaped."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(Byte)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        idle = Signal()
        last = Signal()
        ended = Signal()
        special = Signal()
        crc = _serial_crc(m, idle)
        byte = Signal(8)
        count = Signal(3)
        crc_sent = Signal(range(CRC_BYTES + 1))
        m.d.sync += special.eq((byte == FLAG) | (byte == ESCAPE))
        # Fed its own outgoing bit, the CRC's register only shifts.
        m.d.comb += crc.data.eq(Mux(ended, ~crc.crc[0], byte[0]))

        def send(value: Signal | int, then: str) -> None:
            m.d.comb += [self.o.payload.eq(value), self.o.valid.eq(1)]
            with m.If(self.o.ready):
                m.next = then

        m.d.comb += self.o.payload.eq(FLAG)
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += idle.eq(1)
                m.d.sync += [ended.eq(0), crc_sent.eq(0)]
                with m.If(self.i.valid):
                    m.next = "OPEN"
            with m.State("OPEN"):
                send(FLAG, "TAKE")
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [byte.eq(self.i.payload.data), last.eq(self.i.payload.last)]
                with m.If(self.i.valid):
                    m.next = "ROTATE"
            with m.State("ROTATE"):
                m.d.comb += crc.valid.eq(1)
                m.d.sync += [byte.eq(Cat(byte[1:], crc.data ^ ended)), count.eq(count + 1)]
                with m.If(count == 7):
                    m.next = "COMPARE"
            with m.State("COMPARE"):
                m.next = "CHOOSE"
            with m.State("CHOOSE"):
                m.next = "SEND"
                with m.If(special):
                    m.next = "ESCAPE"
            with m.State("ESCAPE"):
                send(ESCAPE, "SEND")
            with m.State("SEND"):
                send(byte ^ Mux(special, ESCAPE_MASK, 0), "NEXT")
            with m.State("NEXT"):
                m.d.sync += [ended.eq(last), crc_sent.eq(crc_sent + last)]
                m.next = "TAKE"
                with m.If(crc_sent[-1]):
                    m.next = "CLOSE"
                with m.Elif(last):
                    m.next = "ROTATE"
            with m.State("CLOSE"):
                send(FLAG, "IDLE")
        return m

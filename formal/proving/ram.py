"""A RAM with few enough registers for a proof."""

from amaranth import Elaboratable, Module, Shape, Signal, Value
from amaranth.asserts import AnySeq
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib.memory import ReadPort, WritePort
from amaranth.utils import ceil_log2


class OneBitRAM(Elaboratable):
    """Stands in for a ``Memory`` with a synchronous port of each kind, and can do all that it does.

    It keeps only ``bit`` of the word at ``address``, once that is written. The rest reads as
    anything, and so does all of ``init``.
    """

    def __init__(
        self, *, shape: ShapeLike, depth: int, init: object, address: Value, bit: Value
    ) -> None:
        self._address, self._bit = address, bit
        self._width = Shape.cast(shape).width
        self._writer = WritePort.Signature(addr_width=ceil_log2(depth), shape=shape).create()
        self._reader = ReadPort.Signature(addr_width=ceil_log2(depth), shape=shape).create()

    def write_port(self) -> WritePort:
        return self._writer

    def read_port(self) -> ReadPort:
        return self._reader

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        writer, reader = self._writer, self._reader
        stored, written, fetched, known = (Signal() for _ in range(4))
        with m.If(writer.en & (writer.addr == self._address)):
            m.d.sync += [stored.eq(Value.cast(writer.data).bit_select(self._bit, 1)), written.eq(1)]
        with m.If(reader.en):
            m.d.sync += [fetched.eq(stored), known.eq(written & (reader.addr == self._address))]
        m.d.comb += reader.data.eq(AnySeq(self._width))
        with m.If(known):
            m.d.comb += Value.cast(reader.data).bit_select(self._bit, 1).eq(fetched)
        return m

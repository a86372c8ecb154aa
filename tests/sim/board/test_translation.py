"""The C++ that is written for a design does what Amaranth's simulator does with it."""

import ctypes
import operator
import random

import pytest
from amaranth import Array, Cat, ClockDomain, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from tlc59xx.platforms import ToolError
from tlc59xx.sim.board.engines.library import compile_part
from tlc59xx.toolchain.compiler import find_compiler

from ...rig import needs_compiler, slow

pytestmark = needs_compiler

ON_WORDS = ["and_", "or_", "xor", "eq", "ne", "mul"]
SUMS = ["lt", "le", "gt", "ge", "add", "sub"]


def results(a, b, amount):
    """Some are broken into gates beyond 64 bits, so one of those stands for the rest."""
    yield from (getattr(operator, name)(a, b) for name in ON_WORDS)
    yield from (~a, a.any(), a.all(), a.bool(), a[::-1], a[0].replicate(5))
    yield from (Mux(amount[0], a, b), Array([a, b, 5])[amount[:2]])
    if len(a) > 64:
        yield a.bit_select(amount[:2], 3)
        return
    yield from (getattr(operator, name)(a, b) for name in SUMS)
    yield from (-a, abs(a), a.xor(), a << amount[:3], a >> amount)
    if not a.shape().signed:  # beyond a signed value's end, Amaranth's simulator and Yosys differ
        yield from (a.bit_select(amount, 5), a.word_select(amount[:3], 3))
    if len(a) < 8:
        yield from (a // b, a % b)


class FPGAPart(wiring.Component):
    """Has that part's ports, and a little of everything. ``o`` is a digest of all the results."""

    def __init__(self):
        super().__init__({"i": In(64), "o": Out(64), "row": Out(8), "address": Out(32)})

    def elaborate(self, platform):
        m = Module()
        pool, amount, values = Signal(200, init=2**199 + 5), self.i[56:63], []
        with m.If(self.i[63]):
            m.d.sync += pool.eq(Cat(self.i[:56], pool))

        def operands(*shapes):
            a, b = (Signal(shape) for shape in shapes)
            m.d.comb += [a.eq(pool), b.eq(Mux(self.i[0], pool, pool[100:]))]
            return a, b, amount

        for shapes in ((7, 3), (signed(4), signed(3)), (signed(40), 33), (130, 66)):
            values += results(*operands(*shapes))

        ripple = Signal(4)  # a word that feeds itself, though no bit does
        with m.If(self.i[1]):
            m.d.comb += ripple.eq(Cat(self.i[2], ripple[:3] ^ self.i[3:6]))
        values.append(ripple)

        m.submodules.ram = ram = Memory(shape=72, depth=6, init=[3, 2**71])
        m.submodules.sleeper = sleeper = Module()
        write = ram.write_port(granularity=24)
        address = Signal(3)
        m.d.comb += address.eq(pool[:3] % 6)
        m.d.comb += [write.addr.eq(pool[3:]), write.data.eq(pool[20:]), write.en.eq(self.i[8:])]
        for port in (ram.read_port(), ram.read_port(transparent_for=[write])):
            m.d.comb += [port.addr.eq(address), port.en.eq(self.i[12])]
            values.append(port.data)
        direct, kept, fields = ram.read_port(domain="comb"), Signal(72), Signal(9, init=0x155)
        m.d.comb += direct.addr.eq(address)
        sleeper.d.sync += kept.eq(direct.data)
        with sleeper.Switch(pool[70:73]):
            with sleeper.Case(1, 4):
                sleeper.d.sync += fields[:4].eq(fields + 1)
            with sleeper.Case("11-"):
                sleeper.d.sync += fields[3:].eq(fields)
        values += [kept, fields]

        everything = Cat(values)
        words = [everything[at : at + 61] for at in range(0, len(everything), 61)]
        while len(words) > 1:
            words = [*words[2:], words[0] ^ words[1]]
        m.d.sync += self.o.eq(words[0])
        return m


@slow
def test_every_kind_of_cell_gives_what_amaranths_simulator_does():
    draw = random.Random(1)
    # Inputs that rest let parts of the design sleep.
    choices = (draw.choice([2**63, 2**64 - 1, *[draw.getrandbits(64)] * 6]) for _ in range(120))
    inputs = [word for word in choices for _ in range(draw.choice([1, 1, 5]))]
    part, expected = FPGAPart(), []

    async def bench(ctx):
        for word in inputs:
            ctx.set(part.i, word)
            await ctx.tick()
            expected.append(ctx.get(part.o))

    sim = Simulator(part)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()

    library = ctypes.CDLL(str(compile_part(FPGAPart(), find_compiler())))
    library.part_new.restype = ctypes.c_void_p
    compiled, pins, got = ctypes.c_void_p(library.part_new()), (ctypes.c_uint64 * 3)(), []
    for word in inputs:
        library.fpga_tick(compiled, ctypes.c_uint64(word), pins)
        got.append(pins[0])
    library.part_delete(compiled)
    assert len(set(expected)) > 50
    assert got == expected


def test_a_second_clock_is_refused():
    class TwoClocks(FPGAPart):
        def elaborate(self, platform):
            m = Module()
            m.domains.other = other = ClockDomain(local=True)
            m.d.comb += other.clk.eq(self.i[0])
            m.d.other += self.o.eq(self.i)
            return m

    with pytest.raises(ToolError, match="only the rising edge of one clock"):
        compile_part(TwoClocks(), find_compiler())

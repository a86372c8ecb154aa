"""Hand-made waveforms for the chip models, one tick at a time."""

import pytest
from amaranth.hdl import Value
from amaranth.sim import Simulator


def pack(values, bits):
    """A packet with output 0 in its lowest bits, which are sent last."""
    return sum(value << bits * n for n, value in enumerate(values))


class Bench:
    """Drives ``dut`` as fast as its ticks allow, and keeps its outputs for every tick."""

    KEPT = ("out", "sout", "xerr")

    def __init__(self, ctx, dut):
        self.ctx, self.dut = ctx, dut
        self._kept = [name for name in self.KEPT if hasattr(dut, name)]
        for name in self._kept:
            setattr(self, name, [])

    @property
    def now(self):
        """The number of the next tick."""
        return len(self.out)

    @property
    def dot_correction(self):
        word = self.ctx.get(Value.cast(self.dut.dot_correction))
        return [word >> 6 * n & 63 for n in range(16)]

    async def hold(self, ticks=1, **pins):
        for name, value in pins.items():
            self.ctx.set(getattr(self.dut, name), value)
        ports = [getattr(self.dut, name) for name in self._kept]
        for _ in range(ticks):
            _, _, *values = await self.ctx.tick().sample(*ports)
            for name, value in zip(self._kept, values, strict=True):
                getattr(self, name).append(value)

    async def pulse(self, pin, count=1):
        for _ in range(count):
            await self.hold(**{pin: 1})
            await self.hold(**{pin: 0})

    async def shift(self, word, bits, low=1):
        """Sends ``word`` MSB first, and returns what SOUT showed just before each edge."""
        read = 0
        for bit in reversed(range(bits)):
            await self.hold(low, sclk=0, sin=word >> bit & 1)
            read = read << 1 | self.sout[-1]
            await self.hold(sclk=1)
        await self.hold(sclk=0)
        return read

    async def write_gs(self, levels):
        await self.hold(mode=0)
        await self.shift(pack(levels, 12), 12 * len(levels))
        await self.pulse("xlat")

    async def write_dc(self, values, dummy_bits=0):
        await self.hold(mode=1)
        await self.shift(pack(values, 6), 6 * len(values) + dummy_bits)
        await self.pulse("xlat")
        await self.hold(mode=0)

    async def status(self, chips=1):
        await self.pulse("sclk")
        return await self.shift(0, 192 * chips)

    async def cycle(self, pulses, tail=20):
        """One PWM cycle with two ticks to a GSCLK. Returns each output's on-time in ticks."""
        start = self.now
        await self.hold(blank=0)
        await self.pulse("gsclk", pulses)
        await self.hold(tail, blank=1)
        return [len(self.lit(n, start)) for n in range(len(self.dut.out))]

    def lit(self, output, start=0):
        """The ticks, counted from ``start``, in which ``output`` was on."""
        return [tick for tick, out in enumerate(self.out[start:]) if out >> output & 1]


def run(dut, script, blank=1, bench=Bench):
    """Runs ``await script(bench)`` once ``dut`` has powered up, and returns its result."""
    results = []

    async def testbench(ctx):
        b = bench(ctx, dut)
        await b.hold(**({"blank": blank} if hasattr(dut, "blank") else {}))
        results.append(await script(b))

    sim = Simulator(dut)
    sim.add_clock(1e-6)  # the models count ticks, so the simulator's own period is immaterial
    sim.add_testbench(testbench)
    sim.run()
    return results[0]


def on_and_off(quirk, on, off):
    """Also runs with every other quirk set, to show that only this one matters."""
    cases = {"on": (quirk, on), "off": (type(quirk)(0), off), "others": (~quirk, off)}
    return pytest.mark.parametrize(("quirks", "expected"), cases.values(), ids=cases)

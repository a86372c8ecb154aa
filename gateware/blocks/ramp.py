"""A straight line in time, and the point that it picks between two values."""

from fractions import Fraction

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

#: Exact for any clock that is a whole number of kilohertz, up to 65 MHz.
_LONGEST_PATTERN = 2**16


class Ramp(wiring.Component):
    """Takes ``position`` from 0 to ``2**bits`` at an even pace, in ``ms`` from ``start``.

    It then stays there, as it does after reset; with ``ms`` at 0 it is there at once. The new line
    shows two clocks after ``start``.

    There is no division: a fixed beat comes ``2**bits`` times a millisecond, so a step takes ``ms``
    beats. If the clock is too slow for that, each beat counts for several.
    """

    start: Signal
    ms: Signal
    position: Signal

    def __init__(self, clock_hz: float, *, bits: int, ms_bits: int) -> None:
        #: A beat counts for two to the power of this.
        self._shift = max(0, bits + 1 - int(clock_hz / 1000).bit_length())
        beat_hz = 1000 << bits - self._shift
        self._beats = (beat_hz / Fraction(clock_hz)).limit_denominator(_LONGEST_PATTERN)
        position = Out(bits + 1, init=2**bits)
        super().__init__({"start": In(1), "ms": In(ms_bits), "position": position})

    def _beat(self, m: Module) -> Value:
        """High in exactly ``_beats`` of all clocks, spread evenly."""
        beats, clocks = self._beats.as_integer_ratio()
        credit = Signal(range(-clocks, clocks))
        beat = Signal()
        m.d.sync += [
            credit.eq(credit + Mux(credit[-1], clocks - beats, -beats)),
            beat.eq(credit[-1]),
        ]
        return beat

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        shift, done = self._shift, self.position[-1]
        ms = Signal.like(self.ms, reset_less=True)
        starting = Signal()
        started = Signal()
        m.d.sync += [ms.eq(self.ms), starting.eq(self.start), started.eq(starting)]

        # A step takes `whole` beats and a `part` of one. Where that would be less than a beat,
        # several steps are taken as one.
        brief = ~ms[shift:].any() if shift else 0
        whole = Mux(brief, ms[:shift], ms[shift:])
        # The count of beats ends at -1, so that nothing is compared. One carry chain would be too
        # slow for it, so its low bits run a beat ahead, and pass on their borrow in a register.
        width = max(shift, len(ms) - shift)
        split = width // 3
        low = Signal(split, reset_less=True)
        borrow = Signal(reset_less=True)
        high = Signal(signed(width - split + 1), reset_less=True)
        left = Cat(low, borrow, high)
        reload = Signal(len(left), reset_less=True)
        part = Signal(shift, reset_less=True)
        striding = Signal()
        with m.If(starting):
            first = (whole - 3)[:split], whole[:split] == 2 % 2**split, (whole - 2)[split:]
            m.d.sync += [reload.eq(Cat(first)), part.eq(Mux(brief, 0, ms)), striding.eq(brief)]

        beat = self._beat(m)
        parts = Signal(shift)
        owing = Signal()
        step = Signal()
        m.d.sync += step.eq(0)
        with m.If(started):
            m.d.sync += left.eq(reload)
        with m.Elif(beat & owing):
            m.d.sync += owing.eq(0)
        with m.Elif(beat & high[-1]):
            m.d.sync += [left.eq(reload), step.eq(~starting), Cat(parts, owing).eq(parts + part)]
        with m.Elif(beat):
            m.d.sync += [Cat(low, borrow).eq(low - 1), high.eq(high - borrow)]

        with m.If(starting):
            m.d.sync += self.position.eq(Mux(ms.any(), 0, self.position.init))
        with m.Elif(step & ~done):
            m.d.sync += self.position.eq(self.position + Mux(striding, 1 << shift, 1))
        return m


class Blend(wiring.Component):
    """``o`` is ``position / 2**bits`` of the way from ``origin`` to ``target``, to the nearest.

    It takes a new pair in every clock, and answers ``latency`` clocks later. ``position`` goes up
    to ``2**bits``, and is needed a clock before them.

    Each bit of the position picks one of the two for a term of its own weight, and a tree adds the
    terms. No bit is dropped before the end, so ``o`` never turns back while the position rises.
    """

    origin: Signal
    target: Signal
    position: Signal
    o: Signal

    def __init__(self, *, width: int, bits: int) -> None:
        self.latency = 1 + bits.bit_length()
        super().__init__(
            {"origin": In(width), "target": In(width), "position": In(bits + 1), "o": Out(width)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        bits, top = len(self.position) - 1, 2 ** (len(self.o) + 1) - 1
        # The weights add up to 2**bits with a second term of weight 1, the last to change sides.
        shifts = [0, *range(bits)]
        picks = Signal(len(shifts), reset_less=True)
        m.d.sync += picks.eq(Mux(self.position[-1], -1, self.position << 1))

        # Of each term: its value, the weight of its lowest bit, and the most that it can be.
        terms: list[tuple[Value, int, int]] = []
        for pick, shift in zip(picks, shifts, strict=True):
            picked = Signal.like(self.o, reset_less=True, name="picked")
            m.d.sync += picked.eq(Mux(pick, self.target, self.origin))
            terms.append((Cat(1, picked), shift, top))  # half a step more, for rounding
        while len(terms) > 1:
            pairs, terms = [terms[at : at + 2] for at in range(0, len(terms), 2)], []
            for (low, shift, most), *others in pairs:
                for high, high_shift, high_most in others:
                    gap = high_shift - shift
                    low, most = Cat(low[:gap], low[gap:] + high), most + (high_most << gap)
                total = Signal(range(most + 1), reset_less=True)
                m.d.sync += total.eq(low)
                terms.append((total, shift, most))
        m.d.comb += self.o.eq(terms[0][0][bits + 1 :])
        return m

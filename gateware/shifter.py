"""SCLK, SIN and SOUT."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec.chip import LEVEL_BITS
from ..spec.clock_plan import ClockPlan
from .blocks.timers import Phases


class SPIShifter(wiring.Component):
    """Shifts words out on ``sin``, top bit first, and samples ``sout``, for every chain at once.

    A word on ``i`` has ``data``, which is ``width`` bits for each chain, and ``length``, from 1 to
    ``width``: that many of its top bits are sent. A word waits less than one SCLK period to be
    taken, and words that are offered in time follow each other without a gap. SIN changes as SCLK
    falls, and both rest while ``busy`` is low.

    ``o`` has no back-pressure. For each bit sent it gives ``bits``, which is what each chain had on
    SOUT before that bit's clock, and how many of the word's bits were ``left``, that one included.
    ``o.valid`` rises ``plan.sout_latency`` clocks after SCLK does.

    ``tag`` is the shape of anything that you want carried from each word to its bits on ``o``.
    """

    i: stream.Interface
    o: stream.Interface
    busy: Signal
    sclk: Signal
    sin: Signal
    sout: Signal

    def __init__(self, plan: ClockPlan, *, width: int = LEVEL_BITS, tag: ShapeLike = 0) -> None:
        if width < 1:
            raise ValueError(f"width must be at least 1, not {width}")
        self._divider = plan.clocks.sclk
        self._sout_latency = plan.sout_latency
        chains, count = plan.config.chains, range(width + 1)
        word = data.StructLayout(
            {"data": data.ArrayLayout(width, chains), "length": count, "tag": tag}
        )
        echo = data.StructLayout({"bits": chains, "left": count, "tag": tag})
        super().__init__(
            {
                "i": In(stream.Signature(word)),
                "o": Out(stream.Signature(echo, always_ready=True)),
                "busy": Out(1),
                "sclk": Out(1),
                "sin": Out(chains),
                "sout": In(chains),
            }
        )

    def _phases(self) -> Phases:
        return Phases(self._divider)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.phases = phases = self._phases()
        offered = self.i.payload
        lanes = Signal(offered.data.shape(), reset_less=True)
        left = Signal.like(offered.length, reset_less=True)
        tag = Signal(len(Cat(offered.tag)), reset_less=True)

        # A period is at least two clocks, so there is one to spare for the comparison.
        more = Signal()
        m.d.sync += more.eq(self.busy & left[1:].any())
        m.d.comb += [
            self.sin.eq(Cat(lane[-1] for lane in lanes)),
            self.i.ready.eq(phases.fall & ~more),
        ]

        with m.If(phases.rise):
            m.d.sync += self.sclk.eq(self.busy)
        with m.If(phases.fall):
            m.d.sync += [self.sclk.eq(0), self.busy.eq(more | self.i.valid)]
            with m.If(more):
                m.d.sync += left.eq(left - 1)
            with m.Else():
                m.d.sync += [left.eq(offered.length), tag.eq(offered.tag)]
            # Only the pins have to rest between words. Holding every bit would be a slow path.
            for lane, word in zip(lanes, offered.data, strict=True):
                following = Mux(more, Cat(word[0], lane[:-1]), word)
                m.d.sync += lane[:-1].eq(following)
                with m.If(more | self.i.valid):
                    m.d.sync += lane[-1].eq(following[-1])

        due = Cat(phases.rise & self.busy, left, tag)
        for clock in range(self._sout_latency + 1):
            stage = Signal(len(due), name=f"due{clock}", reset_less=True)
            m.d.sync += stage.eq(due)
            due = stage
        sout = Signal.like(self.sout, reset_less=True)
        m.d.sync += sout.eq(self.sout)
        echo = self.o.payload
        m.d.comb += [Cat(self.o.valid, echo.left, echo.tag).eq(due), echo.bits.eq(sout)]
        return m

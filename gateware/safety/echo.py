"""Learns from SOUT that a chip is too hot, and does not believe a wire that is not there."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.transfers import MARKER, MARKER_TOGGLE

#: What to make of the bits that come back while a word is sent.
EchoTag = data.StructLayout({"report": 1, "heat": 1, "marker": 1})


class EchoMonitor(wiring.Component):
    """Watches what a shifter gives back on every lane, from ``begin`` to the end of a transfer.

    A lane is ``intact`` if it returns ``marker``. The ``tef_left``-th last bit of each word tagged
    ``heat`` is a chip's thermal flag, and counts only on such a lane. ``judge`` says that the
    transfer was a whole report. ``hot`` is high from the clock after ``reports`` of those in a row
    have had a flag, until one has none.
    """

    i: stream.Interface
    begin: Signal
    judge: Signal
    marker: Signal
    intact: Signal
    hot: Signal

    def __init__(self, echo: stream.Interface, *, tef_left: int, reports: int) -> None:
        self._tef_left = tef_left
        self._reports = reports
        super().__init__(
            {
                "i": In(echo.signature),
                "begin": In(1),
                "judge": In(1),
                "marker": Out(range(MARKER << 1)),
                "intact": Out(len(echo.payload.bits)),
                "hot": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        echo = self.i.payload
        toggled = Signal()
        m.d.comb += self.marker.eq(Mux(toggled, MARKER ^ MARKER_TOGGLE, MARKER))

        bits = Signal.like(echo.bits, reset_less=True)
        at_marker = Signal()
        expected = Signal()
        at_flag = Signal()
        m.d.sync += [
            bits.eq(echo.bits),
            at_marker.eq(self.i.valid & echo.tag.marker),
            expected.eq(Cat(Const(0, 1), self.marker).bit_select(echo.left, 1)),
            at_flag.eq(self.i.valid & echo.tag.heat & (echo.left == self._tef_left)),
        ]
        broken = Signal.like(bits, reset_less=True)
        flagged = Signal.like(bits, reset_less=True)
        m.d.comb += self.intact.eq(~broken)
        with m.If(self.begin):
            m.d.sync += [broken.eq(0), flagged.eq(0)]
        with m.Else():
            wrong = bits ^ expected.replicate(len(bits))
            m.d.sync += broken.eq(broken | wrong & at_marker.replicate(len(bits)))
            m.d.sync += flagged.eq(flagged | bits & at_flag.replicate(len(bits)))

        seen = Signal()
        history = Signal(self._reports)
        m.d.sync += seen.eq((flagged & ~broken).any())
        m.d.comb += self.hot.eq(history.all())
        with m.If(self.judge):
            m.d.sync += [history.eq(Cat(seen, history)), toggled.eq(~toggled)]
        return m

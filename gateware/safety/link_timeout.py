"""The link timeout."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.link import MAX_TIMEOUT_MS


class Watchdog(wiring.Component):
    """Raises ``expired`` once more than ``ticks`` pulses of ``tick`` have followed ``renew``.

    With ``ticks`` at 0, and before the first ``renew``, it never does. Only ``clear`` lowers it.
    """

    tick: Signal
    renew: Signal
    ticks: Signal
    clear: Signal
    expired: Signal

    def __init__(self) -> None:
        strobes = {name: In(1) for name in ("tick", "renew", "clear")}
        super().__init__({**strobes, "ticks": In(range(MAX_TIMEOUT_MS + 1)), "expired": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        left = Signal(range(-1, MAX_TIMEOUT_MS + 1), reset_less=True)
        armed = Signal()
        m.d.sync += self.expired.eq(~self.clear & (self.expired | armed & left[-1]))
        # One carry chain through all of it would limit the clock, so the top half follows later.
        low, high = left[:8], left[8:]
        borrow = Signal()
        m.d.sync += borrow.eq(self.tick & ~self.renew & (low == 0))
        with m.If(self.renew):
            m.d.sync += [left.eq(self.ticks), armed.eq(self.ticks.any())]
        with m.Else():
            m.d.sync += armed.eq(armed & ~left[-1])
            with m.If(self.tick):
                m.d.sync += low.eq(low - 1)
            with m.If(borrow):
                m.d.sync += high.eq(high - 1)
        return m

"""The oscillator of a chip that clocks its own PWM."""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from .base import check_range, state


class Oscillator:
    """Runs at any whole number of kHz, exactly on average: each edge falls in the tick it is due.

    ``rates_hz`` is the datasheet's least, typical and greatest rate. ``port`` is the member for the
    model's ``oscillator_khz``, which starts at ``hz``.
    """

    def __init__(self, hz: float, rates_hz: tuple[float, float, float], clock_hz: float) -> None:
        least, _, most = rates_hz
        check_range("oscillator_hz", hz, least, most)
        check_range("clock_hz", clock_hz, most, 10**9)  # at most one clock to a tick
        self._least, self._most, self._turn = (round(f / 1e3) for f in (least, most, clock_hz))
        self.port: wiring.Member = In(range(self._most + 1), init=round(hz / 1e3))
        #: The most ticks that one clock takes.
        self.max_ticks = -(-self._turn // self._least)

    def edges(self, m: Module, khz: Signal, live: Value, noise: Value) -> tuple[Signal, Signal]:
        """Strobes for the rising and the falling edges. ``noise``'s 16 bits set the first phase."""
        turn, half = self._turn, self._turn // 2
        phase = state("phase", range(turn))
        ahead = Signal(range(2 * turn))
        rise, fall = Signal(name="oscillator_rise"), Signal(name="oscillator_fall")
        step = Mux(khz < self._least, self._least, Mux(khz > self._most, self._most, khz))
        m.d.comb += [
            ahead.eq(phase + step),
            rise.eq(live & (ahead >= turn)),
            fall.eq(live & (ahead >= Mux(phase < half, half, turn + half))),
        ]
        m.d.sync += phase.eq(Mux(live, Mux(rise, ahead - turn, ahead), noise * turn >> 16))
        return rise, fall

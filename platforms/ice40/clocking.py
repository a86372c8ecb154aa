"""The one place where clock and reset are made."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Elaboratable, Instance, Module, Signal
from amaranth.build import Clock, Pins, Platform, Resource
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from ...gateware.blocks.timers import Timer
from ...spec.clocks import clocks_for
from ...spec.units import format_hz

_REFERENCE_HZ = 12e6
_VCO_HZ = (533e6, 1066e6)
# Block RAM reads zeros for about 3 µs after configuration; this is five times that.
_RAM_WAKE_NS = 15_000


def pll_dividers(clock_hz: float) -> tuple[int, int]:
    """DIVF and DIVQ for exactly ``clock_hz``. DIVR is 0, as the phase detector needs 10 MHz."""
    for divq in range(1, 7):
        vco = clock_hz * 2**divq
        if _VCO_HZ[0] <= vco <= _VCO_HZ[1] and vco % _REFERENCE_HZ == 0:
            return int(vco // _REFERENCE_HZ) - 1, divq
    raise ValueError(f"the PLL cannot make {format_hz(clock_hz)} from {format_hz(_REFERENCE_HZ)}")


class SystemClock(Elaboratable):
    """Drives ``domain`` from the PLL, in reset until that is locked and block RAM is awake.

    The 12 MHz reference is on ``pin``; ``on_pll_pad`` says whether that is the PLL's own.
    """

    def __init__(self, domain: ClockDomain, clock_hz: float, pin: str, on_pll_pad: bool) -> None:
        self._domain = domain
        self._clock_hz = clock_hz
        self._pin = pin
        self._on_pll_pad = on_pll_pad

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        divf, divq = pll_dividers(self._clock_hz)
        reference = Resource("clk12", 0, Pins(self._pin, dir="i"), Clock(_REFERENCE_HZ))
        platform.add_resources([reference])
        port = platform.request("clk12", dir="-")
        if self._on_pll_pad:  # the PLL takes that pin's input path, which rules out SB_PLL40_CORE
            kind, source = "SB_PLL40_PAD", {"i_PACKAGEPIN": port.io}
        else:
            m.submodules.pad = pad = io.Buffer("i", port)
            kind, source = "SB_PLL40_CORE", {"i_REFERENCECLK": pad.i}
        locked = Signal()
        m.submodules.pll = Instance(
            kind,
            **source,
            p_FEEDBACK_PATH="SIMPLE",
            p_PLLOUT_SELECT="GENCLK",
            p_DIVR=0,
            p_DIVF=divf,
            p_DIVQ=divq,
            p_FILTER_RANGE=1,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=self._domain.clk,
            o_LOCK=locked,
        )

        m.domains.startup = ClockDomain(local=True)
        m.d.comb += ClockSignal("startup").eq(self._domain.clk)
        m.submodules.lock = ResetSynchronizer(~locked, domain="startup")
        wake = Timer(clocks_for(_RAM_WAKE_NS, self._clock_hz))
        m.submodules.wake = DomainRenamer("startup")(wake)
        awake = Signal()
        m.d.startup += awake.eq(wake.done)
        m.d.comb += self._domain.rst.eq(~awake)
        return m

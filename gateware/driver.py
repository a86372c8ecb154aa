"""What the drivers of all chip families have in common."""

from amaranth import Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec.chip import LEVEL_BITS
from ..spec.config import Config
from ..spec.link import PROBE_BYTES
from ..spec.passes import row_switch_clocks
from ..spec.plan import ClockPlan
from .guard import ThermalGuard, XERRMonitor
from .memory import scan_port
from .probe import ProbePattern
from .rows import RowSwitch
from .shifter import SPIShifter
from .sid import Octet, SIDCapture
from .timebase import TIME
from .timers import Timer


def chip_pins(config: Config) -> wiring.Signature:
    """The wires to the chips. ``sin`` and ``sout`` have a bit for each chain."""
    special = {
        "sin": Out(config.chains),
        "sout": In(config.chains),
        "blank": Out(1, init=1),
        "xerr": In(1, init=1),
    }
    pins = {pin: special.get(pin, Out(1)) for pin in (*config.driven_pins, *config.read_pins)}
    if config.rows > 1:
        pins["rows"] = Out(config.rows, init=2**config.rows - 1)
    return wiring.Signature(pins)


def status_port(config: Config) -> wiring.Signature:
    """A reader's side of the status.

    While ``request`` is high, reports on one ``chain`` and ``row`` come on ``report``. Each is
    sampled after the request and after the previous one was read, and ends with a byte of
    ``ReportFlag``. With ``probe`` high as well, it is the chain's echo of a test pattern instead.
    Keep all four steady until the report has begun.

    ``fault`` says that XERR was low at the latest latch, and ``hot`` that the thermal guard has
    the outputs dark.
    """
    return wiring.Signature(
        {
            "request": Out(1),
            "probe": Out(1),
            "chain": Out(range(config.chains)),
            "row": Out(range(config.rows)),
            "report": In(stream.Signature(Octet)),
            "fault": In(1),
            "hot": In(1),
        }
    )


def driver_ports(config: Config) -> dict[str, wiring.Member]:
    return {
        "pins": Out(chip_pins(config)),
        "scan": Out(scan_port(config, LEVEL_BITS)),
        "status": In(status_port(config)),
        "time": In(TIME),
        "stepped": Out(1),
        "dark": In(1),
    }


class Driver(wiring.Component):
    """Keeps sending ``scan`` to the chips, in the way that their family needs.

    A subclass has ``word_bits``, the most that it sends for one output, and ``_sequence``. That
    works the parts that ``elaborate`` makes, with the help of the other methods here.
    ``stepped`` pulses when all levels have been sent. ``dark`` turns the outputs off.
    """

    word_bits: int

    pins: wiring.PureInterface
    scan: wiring.PureInterface
    status: wiring.PureInterface
    time: wiring.PureInterface
    stepped: Signal
    dark: Signal

    def __init__(self, plan: ClockPlan, *, probe: bool) -> None:
        self._plan = plan
        self._has_probe = probe
        super().__init__(driver_ports(plan.config))

    def _sequence(self, m: Module) -> None:
        raise NotImplementedError

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, pins, status = self._plan, self.pins, self.status
        config = plan.config
        m.submodules.shifter = self._shifter = shifter = SPIShifter(
            width=self.word_bits,
            lanes=config.chains,
            high=plan.clocks.sclk.high,
            low=plan.clocks.sclk.low,
            sout_latency=plan.sout_latency,
        )
        m.d.comb += [pins.sclk.eq(shifter.sclk), pins.sin.eq(shifter.sin)]
        m.d.comb += shifter.sout.eq(pins.sout)

        m.submodules.xerr = self._xerr = xerr = XERRMonitor()
        if "xerr" in plan.part.outputs:
            m.d.comb += [xerr.xerr.eq(pins.xerr), status.fault.eq(xerr.fault)]
        #: The subclass's verdict, and whether that or anything else forbids light.
        self._hot, self._dark = Signal(name="hot"), Signal(name="forbidden")
        #: Whether the outputs have to stay off for now, to learn why XERR is low.
        self._stretch = Signal(name="stretch")
        if config.guarded:
            m.submodules.guard = guard = ThermalGuard()
            m.d.comb += [guard.heat.eq(self._hot), guard.wrap.eq(self.time.wrap)]
            m.d.comb += status.hot.eq(guard.dark)
            if "xerr" in plan.part.outputs:
                m.d.comb += [xerr.tick.eq(self.time.tick), xerr.off.eq(pins.blank)]
                m.d.sync += self._stretch.eq(xerr.suspect & ~self._dark)
        m.d.sync += self._dark.eq(self.dark | status.hot)

        octets = max(plan.part.report_bytes(config.chips), PROBE_BYTES * self._has_probe)
        m.submodules.sid = self._sid = sid = SIDCapture(octets=octets)
        wiring.connect(m, sid.o, wiring.flipped(status.report))
        #: The chain that is being reported on, whether it is intact, and whether anyone asks.
        self._chain, self._intact = Signal.like(status.chain), Signal(name="intact")
        self._asked = status.request & ~(status.probe & self._has_probe)
        with m.If(~sid.capturing):
            m.d.sync += self._chain.eq(status.chain)
        m.d.comb += sid.flags.eq(Cat(status.fault, self._intact, status.hot))
        #: That chain's SOUT, a clock after the shifter gives it.
        self._echo = Signal(name="echo")
        m.d.sync += self._echo.eq(shifter.o.payload.bits.bit_select(self._chain, 1))

        #: High from the end of a word, until all its echo is in and everything may move again.
        self._settled = Signal(name="settled")
        m.submodules.echoing = echoing = Timer(plan.sout_latency + 5)
        m.d.comb += [
            echoing.restart.eq(shifter.busy),
            self._settled.eq(echoing.done & ~shifter.busy),
        ]

        if config.rows > 1:
            drain, dead = row_switch_clocks(plan.clocks, config)
            m.submodules.rows = self._rows = RowSwitch(rows=config.rows, drain=drain, dead=dead)
            m.d.comb += [pins.rows.eq(self._rows.pins), self._rows.row.eq(self.scan.row)]

        self._probing = Signal(name="probing")
        self._sequence(m)
        return m

    def _gather(self, m: Module, value: Value, valid: Value, end: Value) -> None:
        """Collects a ``value`` for each chain, timed as by ``scan``, as the shifter's next word."""
        words = Signal(self._shifter.i.payload.data.shape(), reset_less=True)
        m.d.comb += self._shifter.i.payload.data.eq(words)
        with m.If(valid):
            m.d.sync += words.eq(Cat(value[: self.word_bits], words))

        full = Signal()
        m.d.sync += [
            full.eq(end | full & ~self._shifter.i.ready),
            self.scan.next.eq(full & self._shifter.i.ready),
        ]
        m.d.comb += self._shifter.i.valid.eq(full)

    def _probe_if_asked(self, m: Module) -> None:
        """For a state between two passes: go to the states that ``_probe_states`` adds."""
        if self._has_probe:
            with m.If(self.status.request & self.status.probe):
                m.next = "PROBE_BEGIN"

    def _probe_states(self, m: Module, then: str) -> None:
        """Shifts the test pattern through the chain. Nothing is latched, so nothing shows."""
        if not self._has_probe:
            return
        shifter, sid = self._shifter, self._sid
        m.submodules.pattern = pattern = ProbePattern(delay=self.word_bits - 1)
        echoed = Signal()

        def listen() -> None:
            m.d.comb += [self._probing.eq(1), sid.i.valid.eq(echoed), sid.i.payload.eq(self._echo)]
            m.d.sync += echoed.eq(shifter.o.valid & shifter.o.payload.tag.report)

        with m.State("PROBE_BEGIN"):
            m.d.comb += sid.start.eq(1)
            m.next = "PROBE_BEGUN"
        with m.State("PROBE_BEGUN"):
            m.d.comb += shifter.keep.eq(sid.capturing)
            m.next = then
            with m.If(sid.capturing):
                m.next = "PROBE"
        with m.State("PROBE"):
            m.d.comb += [
                pattern.run.eq(1),
                pattern.step.eq(shifter.i.ready),
                shifter.keep.eq(1),
                shifter.fill.eq(pattern.bit),
                shifter.i.valid.eq(1),
                shifter.i.payload.length.eq(1),
                shifter.i.payload.tag.report.eq(pattern.wanted),
            ]
            listen()
            with m.If(pattern.done):
                m.next = "PROBED"
        with m.State("PROBED"):
            listen()
            with m.If(self._settled):
                m.d.comb += sid.finish.eq(1)
                m.next = then

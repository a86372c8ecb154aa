"""The exports that the tests share: every chip with every front, and every family at each clock."""

from typing import NamedTuple

from tlc59xx.spec import Config


class Build(NamedTuple):
    config: Config
    bus: str
    clock_hz: float
    #: In system clocks: GSCLK's period, or a TLC5921's shortest slot of 2.3 µs. 0 for neither.
    step: int


def _build(name, step, **options):
    chip, bus, mhz = name.split("/")
    return name, Build(Config(chip=chip, **options), bus, float(mhz) * 1e6, step)


# Fast clocks are the hard case, and the quick one to simulate. GSCLK is at most 30 MHz with 16 ns
# high and low, or on a TLC5949 33 MHz with 10 ns, and always takes two system clocks or more.
_MAX = {"sclk_hz": "max", "gsclk_hz": "max"}
CLOSED_LOOP = dict(
    [
        _build("tlc5941/native/12", 2, chips=2, rows=3, dither=True),
        _build("tlc5941/uart/27", 2, **_MAX),
        _build("tlc5941/wishbone/50", 2, chips=3, chains=2, rows=2, dither=True, **_MAX),
        _build("tlc5941/axi-lite/50", 2, chips=2, dither=True, **_MAX),
        _build("tlc5940/native/125", 5, chips=2, **_MAX),
        _build("tlc5941-q1/native/1", 2),  # far too slow for the default rates
        _build("tlc5949/uart/12", 2),
        _build("tlc5949/wishbone/27", 2, chips=2, **_MAX),
        _build("tlc5949/native/50", 2, rows=2, dead_time_ns=250, **_MAX),
        _build("tlc5949/native/125", 4, thermal_guard=False, **_MAX),
        _build("tlc5921/uart/12", 28),
        _build("tlc5921/wishbone/27", 63, chips=2, chains=2, rows=3),
        _build("tlc5921/native/50", 115, chips=2, sclk_hz="max"),
        _build("tlc5921/native/125", 288, sclk_hz="max"),
    ]
)
BUILDS = CLOSED_LOOP | dict(
    [
        _build("tlc5941-q1/uart/12", 2, chains=3, rows=5, dither=True, thermal_guard=False),
        _build("tlc5941-q1/wishbone/50", 5, chips=40, chains=8),
        _build("tlc5940/uart/50", 5, baud=115_200),
        _build("tlc5940/wishbone/12", 2, chips=3),
        _build("tlc5941/axi-lite/12", 2, chains=2, rows=3, dither=True, fade=True),
        _build("tlc5955/native/50", 4, rows=2),
        _build("tlc5955/uart/12", 2),
        _build("tlc5955/axi-lite/50", 2, **_MAX),
        _build("tlc59711/axi-lite/50", 0),
        _build("tlc5955/wishbone/27", 2, chips=2, chains=2, **_MAX),
        _build("tlc5947/native/50", 0, chips=3),
        _build("tlc5947/uart/12", 0),
        _build("tlc59711/native/50", 0, chips=3),
        _build("tlc59711/uart/12", 0),
        _build("tlc59711/wishbone/27", 0, chips=2, chains=2, sclk_hz="max"),
        _build("tlc5971/native/125", 0, sclk_hz="max"),
        _build("tlc5971/uart/12", 0),
        _build("tlc5971/wishbone/50", 0),
        _build("tlc5947/axi-lite/50", 0),
        _build("tlc5947/wishbone/27", 0, chips=2, chains=2, sclk_hz="max"),
    ]
)

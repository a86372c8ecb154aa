"""The TLC5955's datasheet figures (SBVS237).

Its LAT pin is ``xlat`` here. Outputs 3n, 3n + 1 and 3n + 2 are OUTRn, OUTGn and OUTBn.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..chip import (
    FRACTION_BITS,
    Ban,
    Chip,
    ChipStatus,
    Edge,
    Interval,
    Schedule,
    Setting,
    outputs_where,
)
from ..chip import LEVEL_BITS as WORD_BITS
from ..clocks import Clocks
from ..electrical import Electrical, Package, Thresholds
from ..transfers import pwm_schedule, status_words, transfer_clocks

if TYPE_CHECKING:
    from ..config import Config

OUTPUTS = 48
COLOURS = 3
LEVEL_BITS = 16
PERIOD_CLOCKS = 2**LEVEL_BITS
#: ES-PWM deals a level out over this many segments, in the bit-reversed order of their numbers.
SEGMENTS = 128

#: Output 0's level is lowest.
GS_BITS = OUTPUTS * LEVEL_BITS
#: The first bit sent ends up here: 1 makes XLAT a control write, 0 a grayscale write.
SELECT_BIT = GS_BITS
REGISTER_BITS = GS_BITS + 1

# A control write, as bit positions. Output 0's field is lowest, and red's below green's and blue's.
DC, DC_BITS = 0, 7  # dot correction, for each output
MC, MC_BITS = 336, 3  # current range, for each colour; changed by the second of two equal writes
BC, BC_BITS = 345, 7  # brightness, for each colour
DSPRPT = 366  # periods repeat
TMGRST = 367  # a grayscale write turns the outputs off and starts a new period
RFRESH = 368  # a grayscale write waits in the shift register for the period's end
ESPWM = 369
LSDVLT = 370  # chooses from SHORT_VCC
CONTROL_BITS = 371
COMMAND = 760  # the write is ignored unless the bits from here to SELECT_BIT are WRITE_COMMAND
WRITE_COMMAND = 0x96

# The status, as output 0's bit positions; 1 is a fault. The other bits keep what was shifted in.
SID_LSD = 672
SID_LOD = 720
#: Which GSCLK of a period, counted from 1, samples the flags of the outputs that are then on.
DETECT_CLOCK = 33
#: With RFRESH, how many GSCLKs must separate a grayscale write's XLAT from the next SCLK.
RFRESH_CLOCKS = PERIOD_CLOCKS + 2

#: The values of n whose OUTRn, OUTGn and OUTBn switch together, earliest first.
GROUPS = ((4, 11), (0, 15), (5, 10), (1, 14), (2, 13), (6, 9), (3, 12), (7, 8))

# Switching characteristics, in ns.
T_D0 = 30  # SCLK to SOUT at most; typically 20, and no minimum is given
T_D0_EARLIEST = 6  # assumed: under a third of the typical delay
T_D_GROUPS = (40, 43, 46, 49, 52, 55, 58, 61)  # t_D1 to t_D8: GSCLK to each group; typical only
T_ON_ERR = (-20, 20)  # least and greatest on-time error of a pulse

_SIN = Edge("sin", "change")
_SCLK_RISE, _SCLK_FALL = Edge("sclk", "rise"), Edge("sclk", "fall")
_GSCLK_RISE, _GSCLK_FALL = Edge("gsclk", "rise"), Edge("gsclk", "fall")
_XLAT_RISE, _XLAT_FALL = Edge("xlat", "rise"), Edge("xlat", "fall")

_T_SU0 = 5

INTERVALS = (
    Interval("f_sclk", _SCLK_RISE, _SCLK_RISE, 1e9 / 25e6),
    Interval("f_gsclk", _GSCLK_RISE, _GSCLK_RISE, 1e9 / 33e6),
    Interval("t_wh0", _SCLK_RISE, _SCLK_FALL, 10),
    Interval("t_wl0", _SCLK_FALL, _SCLK_RISE, 10),
    Interval("t_wh1", _GSCLK_RISE, _GSCLK_FALL, 10),
    Interval("t_wl1", _GSCLK_FALL, _GSCLK_RISE, 10),
    Interval("t_wh2", _XLAT_RISE, _XLAT_FALL, 30),
    Interval("t_su0", _SIN, _SCLK_RISE, _T_SU0),
    Interval("t_su1", _XLAT_FALL, _SCLK_RISE, 30),
    # For a grayscale write without TMGRST, and with it. Edges alone do not tell one kind of write
    # from another, so every XLAT is held to both.
    Interval("t_su2", _XLAT_RISE, _GSCLK_RISE, 50),
    Interval("t_su3", _XLAT_RISE, _GSCLK_RISE, 70),
    Interval("t_h0", _SCLK_RISE, _SIN, 2),
    Interval("t_h1", _SCLK_RISE, _XLAT_RISE, 5),
)
#: The table has no row for a chain. This follows from SOUT's delay, and ``f_sclk`` is stricter.
CASCADE_INTERVAL = Interval("f_sclk_cascade", _SCLK_RISE, _SCLK_RISE, T_D0 + _T_SU0)

#: SCLK stops before XLAT rises (t_h1), and starts again only after it has fallen (t_su1).
BANS = (Ban("sclk_during_xlat", _SCLK_RISE, (("xlat", 1),)),)

# There is no reference resistor.
# An output sinks the product of these three, which are indexed by code (Equation 1).
MC_MA = (3.2, 8.0, 11.2, 15.9, 19.1, 23.9, 27.1, 31.9)
DC_SHARES = tuple(0.262 + 0.738 * code / (2**DC_BITS - 1) for code in range(2**DC_BITS))
BC_SHARES = tuple(0.10 + 0.90 * code / (2**BC_BITS - 1) for code in range(2**BC_BITS))
#: MC and BC together must give this much, or the output may be unstable. DC may go lower.
MIN_MA = 1

VCC_V = (3.0, 5.5)
USUAL_VCC_V = 3.3
#: Pairs of a VCC, and the highest code of MC that may be used *above* it.
MAX_MC = ((0, 5), (3.6, 7))
#: The least that an input takes for high, as a share of VCC.
V_IH = 0.7
MAX_OUTPUT_V = 10
#: Pairs of an output's current in mA, and the voltage that it needs (Equation 3 and Figure 4).
HEADROOM_V = ((20, 0.3), (MC_MA[-1], 0.4))
#: Pairs of a code of MC, and the most that VCC draws with all outputs on.
ICC_MA = ((4, 26), (7, 29))
#: The least, typical and greatest voltage up to which a lit output is reported as open.
OPEN_V = (0.25, 0.30, 0.35)
#: For each code of LSDVLT, the same for the share of VCC above which it is reported as shorted.
SHORT_VCC = ((0.65, 0.70, 0.75), (0.85, 0.90, 0.95))
AMBIENT_C = (-40, 85)
#: Nothing enforces this: the datasheet lists no thermal flag or shutdown.
MAX_JUNCTION_C = 125
PACKAGES = (
    Package.from_theta("dca", "HTSSOP-56", 32.2, MAX_JUNCTION_C),
    Package.from_theta("rtq", "QFN-56", 27.9, MAX_JUNCTION_C),
)

#: Of the settings, a word for each output, these words hold the control bits from MC up as well.
SPARE_WORDS = range(OUTPUTS - LEVEL_BITS, OUTPUTS)
#: What the driver sends as 1 whatever the settings, and the bits that it takes from them.
CONTROL_ONES = WRITE_COMMAND << COMMAND | 1 << DSPRPT | 1 << TMGRST
CONTROL_CHOICES = 2**DSPRPT - 1 | 1 << ESPWM | 1 << LSDVLT
#: A bound on the clocks in which the driver gathers 16 bits of a control write.
_PACKING_CLOCKS = LEVEL_BITS + 6
#: A report has the flags of each chip, and none of the old levels that follow them.
STATUS_BYTES = (GS_BITS - SID_LSD) // 8


def settings_bit(control_bit: int) -> int:
    """Where the settings, taken as one number, keep a bit of the control write.

    A word's low 7 bits are its output's dot correction. The other control bits go 16 at a time
    into bits 7, 8 and 9 of the ``SPARE_WORDS``, which the driver reads before it needs them.
    """
    if control_bit < MC:
        word, bit = divmod(control_bit, DC_BITS)
        return WORD_BITS * word + bit
    column, word = divmod(control_bit - MC, len(SPARE_WORDS))
    return WORD_BITS * SPARE_WORDS[word] + DC_BITS + column


_COLOUR_NAMES = ("red", "green", "blue")


def _by_colour(name: str, fields: range, values: tuple[Any, ...]) -> dict[str, Setting]:
    """A setting for all the ``fields``, which are red, green and blue in turn, and one for each."""

    def setting(starts: range) -> Setting:
        first, *others = map(settings_bit, starts)
        return Setting(first, values, settings_bit(starts[0] + 1) - first, tuple(others))

    each = {f"{name}_{c}": setting(fields[n::COLOURS]) for n, c in enumerate(_COLOUR_NAMES)}
    return {name: setting(fields), **each}


_SETTINGS = {
    **_by_colour("current_range_ma", range(MC, BC, MC_BITS), MC_MA),
    **_by_colour("brightness", range(BC, DSPRPT, BC_BITS), tuple(range(2**BC_BITS))),
    **_by_colour("dot_correction", range(DC, MC, DC_BITS), tuple(range(2**DC_BITS))),
    "es_pwm": Setting(settings_bit(ESPWM), (False, True)),
    "short_threshold_vcc": Setting(settings_bit(LSDVLT), tuple(v for _, v, _ in SHORT_VCC)),
}
#: Nothing on the board limits the current, so it starts in the lowest range, as the chip does.
_DEFAULTS = {
    "current_range_ma": MC_MA[0],
    "brightness": 2**BC_BITS - 1,
    "dot_correction": 2**DC_BITS - 1,
    "short_threshold_vcc": SHORT_VCC[-1][1],
}


def _check_settings(settings: Mapping[str, Any], gsclk_hz: float, rows: int) -> None:
    for colour in _COLOUR_NAMES:
        full, code = settings[f"current_range_ma_{colour}"], settings[f"brightness_{colour}"]
        least = next(n for n, share in enumerate(BC_SHARES) if full * share >= MIN_MA)
        if code < least:
            raise ValueError(
                f"brightness must be at least {least} in the range of {full:g} mA, not {code}: "
                f"under {MIN_MA} mA the {colour} outputs may be unstable"
            )


def _checked_from(es_pwm: bool) -> int:
    """The lowest whole level that is still on at the ``DETECT_CLOCK``."""
    steps = (DETECT_CLOCK - 1) * (SEGMENTS if es_pwm else 1) + 1
    return math.ceil(steps / 2**FRACTION_BITS)


def _schedule(clocks: Clocks, config: "Config") -> Schedule:
    gsclk, ns = clocks.gsclk, {interval.name: interval.min_ns for interval in INTERVALS}
    assert gsclk is not None
    words = [0] * OUTPUTS
    for name, value in _DEFAULTS.items():
        _SETTINGS[name].write(words, value)
    # With a fast SCLK and many chains, a control write has to wait for its words.
    packing = config.chips * OUTPUTS * _PACKING_CLOCKS + transfer_clocks(clocks, config, 1)
    waiting = max(0, packing - transfer_clocks(clocks, config, LEVEL_BITS))
    return pwm_schedule(
        clocks,
        config,
        # XLAT lasts a step. It rises one after SCLK rests, and three and half a GSCLK period
        # before the first edge. It falls two before SCLK may move again.
        step=max(
            gsclk.low,
            clocks.between_pins(ns["t_h1"]),
            math.ceil(clocks.between_pins(ns["t_su1"]) / 2),
            math.ceil((clocks.between_pins(ns["t_su3"]) - gsclk.low) / 3),
            clocks.count(ns["t_wh2"]),
        ),
        other_bits=config.chips + math.ceil((waiting + _PACKING_CLOCKS) / clocks.sclk.period),
        checked_level=_checked_from(es_pwm=False),
        settings=tuple(words),
    )


def _read_report(report: bytes, settings: Sequence[Sequence[int]], _: int) -> list[ChipStatus]:
    size = len(report) // len(settings)  # a capture has the old levels too
    statuses = []
    for word, words in zip(status_words(report, size), settings, strict=True):
        register = word << GS_BITS - 8 * size
        statuses.append(
            ChipStatus(
                checked_from=[_checked_from(_SETTINGS["es_pwm"].read(words))] * OUTPUTS,
                open=outputs_where(register, range(SID_LOD, SID_LOD + OUTPUTS)),
                shorted=outputs_where(register, range(SID_LSD, SID_LSD + OUTPUTS)),
            )
        )
    return statuses


TLC5955 = Chip(
    name="tlc5955",
    family="tlc5955",
    code=9,
    output_count=OUTPUTS,
    colours=COLOURS,
    level_bits=LEVEL_BITS,
    usual_gsclk_hz=15e6,
    max_chips=32,
    lacks={
        "dither": "its own PWM already shows sixteenths of a level",
        "thermal_guard": "the chip has no thermal flag, and does not turn itself off when hot",
    },
    inputs=("sin", "sclk", "xlat", "gsclk"),
    outputs=("sout",),
    labels={"xlat": "LAT"},
    intervals=INTERVALS,
    cascade=(CASCADE_INTERVAL,),
    bans=BANS,
    sout_delay_ns=(T_D0_EARLIEST, T_D0),
    off_delay_ns=2 * T_D_GROUPS[-1],  # assumed, as only the typical delay is given
    on_time_loss_ns=-T_ON_ERR[0],
    register_bits=REGISTER_BITS,
    correction_bits=DC_BITS,
    settings=_SETTINGS,
    check_settings=_check_settings,
    checking_settings={"es_pwm": False},
    report_bytes=lambda chips: chips * STATUS_BYTES,
    read_report=_read_report,
    stale_reports=1,  # a write loads the flags of the period before it
    schedule=_schedule,
    electrical=Electrical(
        vcc_v=VCC_V,
        usual_vcc_v=USUAL_VCC_V,
        v_ih=V_IH,
        ranges_ma=MC_MA,
        min_ma=MC_MA[0],
        max_ma=tuple((math.nextafter(above, math.inf), MC_MA[code]) for above, code in MAX_MC),
        max_output_v=MAX_OUTPUT_V,
        headroom_v=HEADROOM_V,
        icc_ma=tuple((MC_MA[code], ma) for code, ma in ICC_MA),
        ambient_c=AMBIENT_C,
        max_junction_c=MAX_JUNCTION_C,
        packages=PACKAGES,
        brightness=BC_SHARES,
        least_correction=DC_SHARES[0],
        short_vcc=SHORT_VCC[-1][0],
        update_bits=REGISTER_BITS,
    ),
    thresholds=Thresholds(math.inf),
    wiring_notes=(
        "Power the chips' VCC from 3.3 V, or level-shift both ways: 5 V on SOUT harms the FPGA.",
        "Pull LAT, SCLK and GSCLK down to ground with 10 kOhm each.",
        "Outputs sink 3.2 mA until `tlc59xx configure current_range_ma=...` asks for more.",
        "Turn the LED supply off while the FPGA is flashed: without GSCLK, lit outputs stay on.",
    ),
)

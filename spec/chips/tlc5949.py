"""The TLC5949's datasheet figures (SBVS219A). Its LAT pin is ``xlat`` here."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..chip import (
    LEVEL_BITS,
    OUTPUTS,
    Ban,
    Chip,
    ChipStatus,
    Edge,
    Interval,
    Schedule,
    Setting,
    outputs_where,
)
from ..clocks import Clocks
from ..electrical import Electrical, Package, Thresholds
from ..transfers import STATUS_BYTES, pwm_schedule, status_words
from ..units import format_hz

if TYPE_CHECKING:
    from ..config import Config

GS_BITS = OUTPUTS * LEVEL_BITS
#: The first bit sent ends up here: 1 makes XLAT a control write, 0 a grayscale write.
SELECT_BIT = GS_BITS
REGISTER_BITS = GS_BITS + 1
GSCLK_PULSES = 4096
#: ES-PWM deals a level out over this many segments, in the bit-reversed order of their numbers.
SEGMENTS = 32

#: The outputs that switch together, earliest first.
GROUPS = ((0, 7, 8, 15), (1, 6, 9, 14), (2, 5, 10, 13), (3, 4, 11, 12))

# Switching characteristics, in ns: maxima unless said otherwise.
T_D0 = 25  # SCLK to SOUT; typically 15, and no minimum is given
T_D0_EARLIEST = 5  # assumed: a third of the typical delay
T_D1 = 75  # XLAT that sets BLANK to the first group off; no figure is given for the others
T_D_GROUPS = (65, 97, 129, 161)  # t_D2 to t_D5: GSCLK to each group on or off
T_D7 = 50_000  # the SCLK or XLAT that ends power-save mode to normal operation
T_ON_ERR = (-20, 10)  # least and greatest on-time error of a pulse
T_DETECT = 1000  # an output turning on to its LOD and LSD being valid; "approximately"
T_SU_LOD = T_D_GROUPS[-1] + T_DETECT  # first GSCLK until every LOD and LSD flag is valid


class Field(NamedTuple):
    """Bits of a control write. ``meanings`` is indexed by the code that they hold."""

    position: int
    width: int
    meanings: tuple[float, ...] = (False, True)


#: Control bits from 0 up to here must all be written as 1 (Figure 29).
CONTROL_ONES = 112
#: Global brightness: the share of the current that IREF sets.
BC = Field(112, 7, tuple(1 / 4 + 3 / 4 * code / 127 for code in range(128)))

# The function-control fields (Tables 7 to 13), which act as soon as they are written.
BLANK = Field(119, 1)  # outputs off and the counter held at 0; set at power-up
DSPRPT = Field(120, 1)  # the display period repeats
TMGRST = Field(121, 1)  # a grayscale write restarts the display period
ESPWM = Field(122, 1)  # enhanced-spectrum PWM
LODVLT = Field(123, 2, (0.3, 0.6, 0.9, 1.2))  # V, typical: an output at or under it is open
LSDVLT = Field(125, 2, (0.35, 0.45, 0.55, 0.65))  # × VCC, typical: an output over it is shorted
LATTMG = Field(127, 2, (17, 33, 65, 129))  # the GSCLK edge that samples LOD and LSD
IDMENA = Field(129, 1)  # every output sinks a small current until that edge
IDMRPT = Field(130, 1)  # LOD and LSD are sampled in every display period
IDMCUR = Field(131, 2, (2, 10, 20, 1000))  # µA, typical
OLDENA = Field(133, 1)  # outputs at level 0 are checked for leaks, unless IDMENA is set
PSMODE = Field(134, 3, ())  # 0 for never or a code below, plus PS_STOPS_GSCLK; 111 at power-up
CONTROL_BITS = PSMODE.position + PSMODE.width  # the rest, up to SELECT_BIT, is ignored

PS_UNTIL_SCLK = 0b01  # from all zeros entering the second GS latch until SCLK rises
PS_UNTIL_DATA = 0b10  # from then until anything else enters it
PS_ALWAYS = 0b11
PS_STOPS_GSCLK = 0b100  # GSCLK is ignored in power-save mode

LSDVLT_TOLERANCE = 0.05  # × VCC
VCC_TYPICAL = 3.3  # V


def _per_output(first: int) -> tuple[int, ...]:
    """Each eight flags are followed by four reserved bits."""
    return tuple(first + n // 8 * LEVEL_BITS + n % 8 for n in range(OUTPUTS))


# The status word (Table 14), as bit positions in the shift register: bit 192 leaves first.
SID_ISF = 113
SID_PTW = 114
SID_TEF = 115
SID_OLD = _per_output(120)
SID_LSD = _per_output(144)
SID_LOD = _per_output(168)

_SIN = Edge("sin", "change")
_SCLK_RISE, _SCLK_FALL = Edge("sclk", "rise"), Edge("sclk", "fall")
_GSCLK_RISE, _GSCLK_FALL = Edge("gsclk", "rise"), Edge("gsclk", "fall")
_XLAT_RISE, _XLAT_FALL = Edge("xlat", "rise"), Edge("xlat", "fall")

INTERVALS = (
    Interval("f_sclk", _SCLK_RISE, _SCLK_RISE, 1e9 / 33e6),
    Interval("f_gsclk", _GSCLK_RISE, _GSCLK_RISE, 1e9 / 33e6),
    Interval("t_wh0", _SCLK_RISE, _SCLK_FALL, 10),
    Interval("t_wl0", _SCLK_FALL, _SCLK_RISE, 10),
    Interval("t_wh1", _GSCLK_RISE, _GSCLK_FALL, 10),
    Interval("t_wl1", _GSCLK_FALL, _GSCLK_RISE, 10),
    Interval("t_wh2", _XLAT_RISE, _XLAT_FALL, 30),
    Interval("t_su0", _SIN, _SCLK_RISE, 5),
    Interval("t_su1", _XLAT_RISE, _SCLK_RISE, 120),
    # The datasheet asks for t_su2 only of a write that clears BLANK, and for t_su3 only of a
    # grayscale write with TMGRST set. An interval cannot see the data, so these bind every write.
    Interval("t_su2", _XLAT_RISE, _GSCLK_RISE, 50),
    Interval("t_su3", _XLAT_RISE, _GSCLK_RISE, 100),
    Interval("t_h0", _SCLK_RISE, _SIN, 5),
    Interval("t_h1", _SCLK_RISE, _XLAT_RISE, 5),
)

#: XLAT acts on its rising edge alone, and the datasheet forbids no order of the pins.
BANS: tuple[Ban, ...] = ()
_NS = {interval.name: interval.min_ns for interval in INTERVALS}

#: The settings are the control write, in words of 12 bits.
_SETTINGS = {
    "brightness": Setting(BC.position, tuple(range(2**BC.width))),
    **{
        name: Setting(field.position, field.meanings)
        for name, field in {
            "blank": BLANK,
            "auto_repeat": DSPRPT,
            "timing_reset": TMGRST,
            "es_pwm": ESPWM,
            "open_threshold_v": LODVLT,
            "short_threshold_vcc": LSDVLT,
            "check_clock": LATTMG,
            "invisible_check": IDMENA,
            "repeat_check": IDMRPT,
            "invisible_current_ua": IDMCUR,
            "leak_check": OLDENA,
        }.items()
    },
    "power_save": Setting(PSMODE.position, ("never", "until_sclk", "until_data", "always")),
    "power_save_stops_gsclk": Setting(PSMODE.position + 2, (False, True)),
}
#: The rest start as their code 0. The two thresholds are those least apt to cry wolf.
_DEFAULTS = {
    "brightness": 2**BC.width - 1,
    "auto_repeat": True,
    "timing_reset": True,
    "short_threshold_vcc": max(LSDVLT.meanings),
    "repeat_check": True,
    "leak_check": True,
}


def _check_clocks(gsclk_hz: float) -> list[int]:
    """The GSCLK edges that come late enough to sample LOD and LSD."""
    return [int(edge) for edge in LATTMG.meanings if (edge - 1) * 1e9 / gsclk_hz > T_SU_LOD]


def _check_settings(settings: Mapping[str, Any], gsclk_hz: float, rows: int) -> None:
    if (edge := settings["check_clock"]) not in (allowed := _check_clocks(gsclk_hz)):
        raise ValueError(
            f"check_clock must be at least {allowed[0]} at a GSCLK of {format_hz(gsclk_hz)}, "
            f"not {edge}"
        )
    if rows > 1 and (settings["es_pwm"] or not settings["timing_reset"]):
        raise ValueError("multiplexed rows need es_pwm off and timing_reset on")
    never_wakes = settings["power_save"] == "until_data" and not settings["timing_reset"]
    if never_wakes and settings["power_save_stops_gsclk"]:
        raise ValueError(
            "with power_save until_data and power_save_stops_gsclk, only timing_reset can wake "
            "the chips; turn it on"
        )


def _schedule(clocks: Clocks, config: "Config") -> Schedule:
    gsclk = clocks.gsclk
    assert gsclk is not None
    check_clock = _check_clocks(clocks.hz / gsclk.period)[0]
    ones = 2**CONTROL_ONES - 1
    words = [(ones >> LEVEL_BITS * n) % 2**LEVEL_BITS for n in range(OUTPUTS)]
    for name, value in {**_DEFAULTS, "check_clock": check_clock}.items():
        _SETTINGS[name].write(words, value)
    return pwm_schedule(
        clocks,
        config,
        # XLAT lasts a step. It rises one after SCLK rests, three before SCLK may move again, and
        # three and half a GSCLK period before the first edge.
        step=max(
            gsclk.low,
            clocks.between_pins(_NS["t_h1"]),
            math.ceil(clocks.between_pins(_NS["t_su1"]) / 3),
            math.ceil((clocks.between_pins(_NS["t_su3"]) - gsclk.low) / 3),
            clocks.count(_NS["t_wh2"]),
        ),
        other_bits=config.chips,  # the select bits
        checked_level=check_clock,
        settings=tuple(words),
    )


def _checked_from(words: Sequence[int]) -> int | None:
    settings = {name: setting.read(words) for name, setting in _SETTINGS.items()}
    # The first release's gateware sends auto repeat as it is set, and is then dark.
    cycling = settings["auto_repeat"] or settings["timing_reset"]
    if settings["blank"] or settings["power_save"] == "always" or not cycling:
        return None
    if settings["invisible_check"] and settings["power_save"] == "never":
        return 0
    edge = settings["check_clock"]
    # ES-PWM gives the first segment every 32nd step of a level, and never more than 128.
    return (
        min(edge - 1, GSCLK_PULSES // SEGMENTS - 1) * SEGMENTS + 1 if settings["es_pwm"] else edge
    )


def _read_report(report: bytes, settings: Sequence[Sequence[int]], _: int) -> list[ChipStatus]:
    statuses = []
    for word, words in zip(status_words(report), settings, strict=True):
        overheated, iref_shorted = (bool(word >> bit & 1) for bit in (SID_TEF, SID_ISF))
        statuses.append(
            ChipStatus(
                # Either fault turns the chip's outputs off.
                checked_from=[None if overheated or iref_shorted else _checked_from(words)]
                * OUTPUTS,
                open=outputs_where(word, SID_LOD),
                shorted=outputs_where(word, SID_LSD),
                leaking=outputs_where(word, SID_OLD),
                overheated=overheated,
                warm=bool(word >> SID_PTW & 1),
                iref_shorted=iref_shorted,
            )
        )
    return statuses


_MAX_JUNCTION_C = 125
_ELECTRICAL = Electrical(
    vcc_v=(3.0, 3.6),
    usual_vcc_v=VCC_TYPICAL,
    v_ih=0.7,
    v_iref=1.20,
    gain=42.3,
    min_ma=2,
    max_ma=((0, 45),),
    max_output_v=10,
    headroom_v=((45, 0.8),),  # the lowest at which the tables specify any current
    icc_ma=((2200, 9), (1100, 14)),
    ambient_c=(-40, 85),
    max_junction_c=_MAX_JUNCTION_C,
    packages=(
        Package.from_theta("dbq", "SSOP-24", 80.4, _MAX_JUNCTION_C),
        Package.from_theta("pwp", "HTSSOP-24, pad soldered", 39.9, _MAX_JUNCTION_C),
    ),
    brightness=BC.meanings,
    short_vcc=max(LSDVLT.meanings) - LSDVLT_TOLERANCE,
    update_bits=REGISTER_BITS,
)

TLC5949 = Chip(
    name="tlc5949",
    family="tlc5949",
    code=4,
    inputs=("sin", "sclk", "xlat", "gsclk"),
    outputs=("sout",),
    labels={"xlat": "LAT"},
    intervals=INTERVALS,
    # Each SOUT has to settle, and then be set up at the next chip's SIN; f_sclk is stricter.
    cascade=(Interval("t_d0+t_su0", _SCLK_RISE, _SCLK_RISE, T_D0 + _NS["t_su0"]),),
    bans=BANS,
    sout_delay_ns=(T_D0_EARLIEST, T_D0),
    off_delay_ns=T_D_GROUPS[-1],
    on_time_loss_ns=-T_ON_ERR[0],
    register_bits=REGISTER_BITS,
    settings=_SETTINGS,
    check_settings=_check_settings,
    checking_settings={
        "blank": False,
        "auto_repeat": True,
        "timing_reset": True,
        "es_pwm": False,
        "invisible_check": False,
        "repeat_check": True,
        "leak_check": True,
        "power_save": "never",
    },
    # A sleeping chip may still hold the old levels, and would show them as it wakes.
    waking_settings={"blank": True},
    # Bit 192 carries no status, and is left out.
    report_bytes=lambda chips: chips * STATUS_BYTES,
    read_report=_read_report,
    # A write loads the flags of the period before it, and auto refresh adds another.
    stale_reports=2,
    schedule=_schedule,
    electrical=_ELECTRICAL,
    thresholds=Thresholds(165, hysteresis=10, warning=138),
    wiring_notes=(
        "VCC must be 3.0 to 3.6 V, and no output may see over 10 V.",
        "Pull LAT, SCLK and GSCLK down to ground with 10 kOhm each.",
        "Turn the LED supply off while the FPGA is flashed: without GSCLK, lit outputs stay on.",
    ),
)

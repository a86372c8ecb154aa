"""The datasheet figures of the TLC5941 and its twins, and the cycle counts that follow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..chip import (
    LEVEL_BITS,
    OUTPUTS,
    Ban,
    Chip,
    ChipStatus,
    Edge,
    Interval,
    Schedule,
    outputs_where,
)
from ..clocks import Clocks
from ..electrical import Electrical, Package, Thresholds
from ..transfers import STATUS_BYTES, pwm_schedule, status_words

if TYPE_CHECKING:
    from ..config import Config

DC_BITS = 6
GS_PACKET_BITS = OUTPUTS * LEVEL_BITS
DC_PACKET_BITS = OUTPUTS * DC_BITS
GSCLK_PULSES = 4096

# Switching characteristics, in ns: maxima unless said otherwise.
T_PD0 = 30  # SCLK to SOUT
T_PD0_EARLIEST = 10  # the datasheet gives no minimum; this is the TLC5921's
T_PD1 = 60  # BLANK to OUT0
T_PD2 = 1000  # OUTn to XERR and LOD
T_PD3 = 60  # GSCLK to OUT0
T_D = 30  # OUTn to OUTn+1
T_ON_ERR = -90  # on-time error; typically -50
T_SU_LOD = T_PD3 + (OUTPUTS - 1) * T_D + T_PD2  # first GSCLK until every LOD flag is valid

# The status word, as bit positions in the shift register: bit 191 leaves first.
SID_LOD = 176  # LOD0, with LOD15 at 191
SID_TEF = 175
SID_DC = 72  # DC0.0, with DC15.5 at 167

_SIN = Edge("sin", "change")
_MODE = Edge("mode", "change")
_SCLK_RISE, _SCLK_FALL = Edge("sclk", "rise"), Edge("sclk", "fall")
_GSCLK_RISE, _GSCLK_FALL = Edge("gsclk", "rise"), Edge("gsclk", "fall")
_XLAT_RISE, _XLAT_FALL = Edge("xlat", "rise"), Edge("xlat", "fall")
_BLANK_RISE, _BLANK_FALL = Edge("blank", "rise"), Edge("blank", "fall")

_INTERVALS = (
    Interval("f_sclk", _SCLK_RISE, _SCLK_RISE, 1e9 / 30e6),
    Interval("f_gsclk", _GSCLK_RISE, _GSCLK_RISE, 1e9 / 30e6),
    Interval("t_wh0", _SCLK_RISE, _SCLK_FALL, 16),
    Interval("t_wl0", _SCLK_FALL, _SCLK_RISE, 16),
    Interval("t_wh1", _GSCLK_RISE, _GSCLK_FALL, 16),
    Interval("t_wl1", _GSCLK_FALL, _GSCLK_RISE, 16),
    Interval("t_wh2", _XLAT_RISE, _XLAT_FALL, 20),
    Interval("t_wh3", _BLANK_RISE, _BLANK_FALL, 20),
    Interval("t_su0", _SIN, _SCLK_RISE, 5),
    Interval("t_su1", _SCLK_FALL, _XLAT_RISE, 10),
    Interval("t_su2", _MODE, _SCLK_RISE, 10),
    Interval("t_su3", _MODE, _XLAT_RISE, 10),
    Interval("t_su4", _BLANK_FALL, _GSCLK_RISE, 10),
    Interval("t_su5", _XLAT_RISE, _GSCLK_RISE, 30),
    Interval("t_h0", _SCLK_RISE, _SIN, 3),
    Interval("t_h1", _XLAT_FALL, _SCLK_RISE, 10),
    Interval("t_h2", _SCLK_RISE, _MODE, 10),
    Interval("t_h3", _XLAT_FALL, _MODE, 10),
    Interval("t_h4", _GSCLK_RISE, _BLANK_RISE, 10),
)
_NS = {interval.name: interval.min_ns for interval in _INTERVALS}

_BANS = (
    Ban("sclk_during_xlat", Edge("sclk", "change"), (("xlat", 1),)),
    Ban("xlat_during_sclk", _XLAT_RISE, (("sclk", 1),)),
    Ban("sin_during_xlat", _SIN, (("xlat", 1),)),
    Ban("mode_during_xlat", _MODE, (("xlat", 1),)),
    # Figure 20 has a second pulse outside BLANK, which latches the same levels again.
    Ban("latch_outside_blank", _XLAT_RISE, (("mode", 0), ("blank", 0)), after=_SCLK_RISE),
    # Not in the datasheet: suspected of dropping whole PWM cycles (TI E2E thread 277683).
    Ban("gsclk_during_blank", _GSCLK_RISE, (("blank", 1),)),
)
_SPI_MODE = "Change SIN as SCLK falls, and let SCLK rest low: that is SPI mode 0."
_FINISH_FIRST = "Wait until the SPI port has sent its last bit, and SCLK is low, before XLAT."
_STOP_GSCLK = "Stop GSCLK around BLANK and XLAT, or move them as GSCLK falls."
_CURES = {
    **dict.fromkeys(("t_su0", "t_h0"), _SPI_MODE),
    **dict.fromkeys(("t_su1", "xlat_during_sclk", "sclk_during_xlat"), _FINISH_FIRST),
    **dict.fromkeys(("t_su4", "t_su5", "t_h4"), _STOP_GSCLK),
    "latch_outside_blank": "Latch levels while BLANK is high, or one cycle may flicker.",
    "gsclk_during_blank": "If whole cycles go dark, stop GSCLK while BLANK is high.",
}


def _schedule(clocks: Clocks, config: "Config") -> Schedule:
    sclk, gsclk = clocks.sclk, clocks.gsclk
    assert gsclk is not None
    # Steps are no shorter than half a GSCLK period, so slowing it for long wires slows them too.
    step = max(
        gsclk.low,
        clocks.between_pins(
            max(_NS[n] for n in ("t_su1", "t_su3", "t_su4", "t_h1", "t_h3", "t_h4"))
        ),
        clocks.count(max(_NS["t_wh2"], _NS["t_wh3"])),
        math.ceil(clocks.between_pins(_NS["t_su5"]) / 3),
    )
    # The extra pulse, and the waits for SCLK's phase around it.
    common: dict[str, Any] = {"step": step, "other_bits": 3}
    if config.five_wire:
        return pwm_schedule(clocks, config, **common, checked_level=0)

    # The second XLAT rises as GSCLK falls.
    lod_pulse = 1 + max(0, math.ceil((clocks.between_pins(T_SU_LOD) - gsclk.high) / gsclk.period))
    pause = max(0, clocks.between_pins(_NS["t_su5"]) - gsclk.low)
    # The last of the three moments at which a chip may sample LOD is the extra SCLK pulse.
    second_xlat = (lod_pulse - 1) * gsclk.period + gsclk.high
    lod_sampled = second_xlat + 2 * step + 2 + sclk.period + sclk.low
    return pwm_schedule(
        clocks,
        config,
        **common,
        lod_pulse=lod_pulse,
        pause=pause,
        checked_level=math.ceil((lod_sampled + clocks.count(-T_ON_ERR)) / gsclk.period),
        settings=(2**DC_BITS - 1,) * OUTPUTS,
    )


def _read_report(
    report: bytes, settings: Sequence[Sequence[int]], checked_level: int
) -> list[ChipStatus]:
    return [
        ChipStatus(
            # With no current, an open LED does not pull its output down.
            checked_from=[checked_level if value else None for value in correction],
            open=outputs_where(word, range(SID_LOD, SID_LOD + OUTPUTS)),
            overheated=bool(word >> SID_TEF & 1),
            settings=tuple((word >> SID_DC + DC_BITS * n) % 2**DC_BITS for n in range(OUTPUTS)),
        )
        for word, correction in zip(status_words(report), settings, strict=True)
    ]


_ELECTRICAL = Electrical(
    vcc_v=(3.0, 5.5),
    usual_vcc_v=3.3,
    v_ih=0.8,
    v_iref=1.24,
    gain=31.5,
    min_ma=5,
    max_ma=((0, 80),),
    max_output_v=17,
    # A line just clear of the knees in the TLC5940's Figure 5. Under 0.4 V an LED may seem open.
    headroom_v=((20, 0.4), (120, 1.2)),
    icc_ma=((1300, 25), (640, 60)),
    ambient_c=(-40, 85),
    max_junction_c=125,
    packages=(
        Package("pwp", "HTSSOP-28, pad soldered", 3958, 31.67),
        Package("pwp-unsoldered", "HTSSOP-28, pad not soldered", 2026, 16.21),
        Package("rhb", "QFN-32", 3482, 27.86),
        Package("nt", "PDIP-28", 2456, 19.65),
    ),
    update_bits=GS_PACKET_BITS + 1,
)

_LOGIC = "Power the chips' VCC from 3.3 V, or level-shift both ways: 5 V on SOUT harms the FPGA."
_PULLS = "Pull BLANK up to VCC, XERR up to 3.3 V and XLAT down to ground, with 10 kOhm each."
_FIVE_WIRES = (
    "Power the chips' VCC from 3.3 V, or shift the five wires up to 5 V.",
    "Pull BLANK up to VCC and XLAT down to ground, with 10 kOhm each.",
    "With no SOUT or XERR there is no thermal guard: `tlc59xx plan` works out the heat.",
)

TLC5941 = Chip(
    name="tlc5941",
    family="tlc5941",
    code=1,
    inputs=("sin", "sclk", "xlat", "blank", "gsclk", "mode"),
    five_wires=("sin", "sclk", "xlat", "blank", "gsclk"),
    five_wire_notes=(*_FIVE_WIRES, "Tie MODE to ground, and TEST to VCC."),
    five_wire_warning=(
        "a TLC5941 wakes with random dot correction, which five wires cannot set: "
        "its currents will be uneven unless MODE is wired"
    ),
    intervals=_INTERVALS,
    # Each SOUT has to settle, and then be set up at the next chip's SIN.
    cascade=(Interval("t_pd0+t_su0", _SCLK_RISE, _SCLK_RISE, T_PD0 + _NS["t_su0"]),),
    bans=_BANS,
    cautions=frozenset({"latch_outside_blank", "gsclk_during_blank"}),
    cures=_CURES,
    sout_delay_ns=(T_PD0_EARLIEST, T_PD0),
    off_delay_ns=T_PD1 + (OUTPUTS - 1) * T_D,
    on_time_loss_ns=-T_ON_ERR,
    register_bits=GS_PACKET_BITS,
    correction_bits=DC_BITS,
    report_bytes=lambda chips: chips * STATUS_BYTES,
    read_report=_read_report,
    schedule=_schedule,
    electrical=_ELECTRICAL,
    thresholds=Thresholds(160),  # no hysteresis is given
    wiring_notes=(_LOGIC, _PULLS, "Tie TEST to VCC."),
)

# The datasheets of these two have the same AC table and switching times.
TLC5941_Q1 = replace(
    TLC5941,
    name="tlc5941-q1",
    code=2,
    electrical=replace(
        _ELECTRICAL,
        max_ma=((0, 60),),
        ambient_c=(-40, 125),
        packages=(Package.from_theta("pwp", "HTSSOP-28, pad soldered", 36.7, junction_c=125),),
    ),
    wiring_notes=(*TLC5941.wiring_notes, "An output sinks 60 mA at most, not the TLC5941's 80."),
)
TLC5940 = replace(
    TLC5941,
    name="tlc5940",
    code=3,
    electrical=replace(_ELECTRICAL, max_ma=((0, 60), (3.6, 120)), max_junction_c=None),
    labels={"mode": "VPRG"},
    five_wire_notes=(*_FIVE_WIRES, "Tie VPRG and DCPRG to ground."),
    five_wire_warning="",  # with DCPRG grounded, dot correction comes from its EEPROM
    wiring_notes=(
        _LOGIC,
        _PULLS,
        "Tie DCPRG to VCC, or the chips take their dot correction from EEPROM.",
        "With VCC under 3.6 V an output sinks 60 mA at most.",
    ),
)

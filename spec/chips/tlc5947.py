"""The TLC5947's datasheet figures (SBVS114B)."""

from ..chip import Ban, Edge, Interval
from ..electrical import Electrical, Package

OUTPUTS = 24
LEVEL_BITS = 12
#: OUT0's level is lowest, so OUT23's is sent first. There is no status word.
REGISTER_BITS = OUTPUTS * LEVEL_BITS

#: The least, typical and greatest rate of the oscillator that clocks the PWM.
OSCILLATOR_HZ = (2.4e6, 4e6, 5.6e6)
PERIOD_CLOCKS = 2**LEVEL_BITS
#: After BLANK falls this many oscillator clocks pass, and the next one starts a period.
LEAD_IN_CLOCKS = 4

# Switching characteristics, in ns: maxima unless said otherwise.
T_D0 = 25  # SCLK *falling* to SOUT; typically 15, and no minimum is given
T_D1 = 40  # BLANK rising to OUT0 off
T_D_GROUPS = (0, 33, 66, 99)  # t_D2 to t_D4: OUT0 to OUTn, on or off, by n mod 4
T_R1 = 40  # rise time of OUTn, as it turns off
T_F1 = 300  # fall time of OUTn, as it turns on

_SIN = Edge("sin", "change")
_SCLK_RISE, _SCLK_FALL = Edge("sclk", "rise"), Edge("sclk", "fall")
_XLAT_RISE, _BLANK_FALL = Edge("xlat", "rise"), Edge("blank", "fall")

_T_WH1 = 30
_T_SU0 = 5

INTERVALS = (
    Interval("f_sclk", _SCLK_RISE, _SCLK_RISE, 1e9 / 30e6),
    Interval("t_wh0", _SCLK_RISE, _SCLK_FALL, 12),
    Interval("t_wl0", _SCLK_FALL, _SCLK_RISE, 10),
    Interval("t_wh1_xlat", _XLAT_RISE, Edge("xlat", "fall"), _T_WH1),
    Interval("t_wh1_blank", Edge("blank", "rise"), _BLANK_FALL, _T_WH1),
    Interval("t_su0", _SIN, _SCLK_RISE, _T_SU0),
    Interval("t_su1", _XLAT_RISE, _SCLK_RISE, 100),
    Interval("t_su2", _XLAT_RISE, _BLANK_FALL, 30),
    Interval("t_h0", _SCLK_RISE, _SIN, 3),
    Interval("t_h1", _SCLK_RISE, _XLAT_RISE, 10),
)
#: The row that binds only a chain. It is given for a clock that is low for half of its period.
CASCADE_INTERVAL = Interval("f_sclk_cascade", _SCLK_RISE, _SCLK_RISE, 1e9 / 15e6)
#: What a chain needs of any other clock: SOUT must reach the next chip while SCLK is low.
CASCADE_LOW_INTERVAL = Interval("t_wl0_cascade", _SCLK_FALL, _SCLK_RISE, T_D0 + _T_SU0)

#: The datasheet forbids no order of the pins: it even allows BLANK to be grounded.
BANS: tuple[Ban, ...] = ()

#: The least, typical and greatest junction temperature at which the outputs turn off.
SHUTDOWN_C = (150, 162, 175)
SHUTDOWN_HYSTERESIS_C = (5, 10, 20)

ELECTRICAL = Electrical(
    vcc_v=(3.0, 5.5),
    usual_vcc_v=3.3,
    v_ih=0.7,
    v_iref=1.20,
    gain=41,
    min_ma=2,
    max_ma=((0, 30),),
    max_output_v=30,
    headroom_v=((10, 0.4), (30, 0.6)),  # Equation 3, and the knee in Figure 7
    icc_ma=((3300, 45), (1600, 90)),
    ambient_c=(-40, 85),
    max_junction_c=125,
    packages=(
        Package("dap", "HTSSOP-32, pad soldered", 5318, 42.54),
        Package("dap-unsoldered", "HTSSOP-32, pad not soldered", 2820, 22.56),
        Package("rhb", "QFN-32", 3482, 27.86),
    ),
    update_bits=REGISTER_BITS,
)

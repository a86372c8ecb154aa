"""The TLC5955's datasheet figures (SBVS237).

Its LAT pin is ``xlat`` here. Outputs 3n, 3n + 1 and 3n + 2 are OUTRn, OUTGn and OUTBn.
"""

from ..chip import Ban, Edge, Interval
from ..electrical import Package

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

# There is no reference resistor, so the electrical figures do not take the form of `Electrical`.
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

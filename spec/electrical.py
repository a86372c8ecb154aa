"""The form of a chip's currents, voltages and heat ratings."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

#: A package's rating is flat up to this ambient, and falls above it.
ROOM_C = 25
#: What a junction is held to if its datasheet recommends nothing: the limit of all those that do.
USUAL_JUNCTION_C = 125


def along(points: Sequence[tuple[float, float]], x: float) -> float:
    """Straight lines through ``points``: flat before the first, and carried on past the last."""
    after = min(bisect([at for at, _ in points], x), len(points) - 1)
    if after == 0:
        return points[0][1]
    (x0, y0), (x1, y1) = points[after - 1 : after + 1]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


class Thresholds(NamedTuple):
    """Typical junction temperatures, in °C, at which a chip tells of heat."""

    flag: float
    hysteresis: float = 0
    warning: float = math.inf


class Package(NamedTuple):
    name: str
    description: str
    room_mw: float
    derating_mw_per_c: float

    @classmethod
    def from_theta(cls, name: str, description: str, c_per_w: float, junction_c: float) -> Self:
        """For a datasheet with no ratings: what holds the junction at ``junction_c``."""
        return cls(name, description, 1000 * (junction_c - ROOM_C) / c_per_w, 1000 / c_per_w)

    def rating_mw(self, ambient_c: float) -> float:
        return max(0, self.room_mw - self.derating_mw_per_c * max(0, ambient_c - ROOM_C))


@dataclass(frozen=True, kw_only=True)
class Electrical:
    """Limits are the recommended operating conditions, not the absolute maxima."""

    vcc_v: tuple[float, float]
    usual_vcc_v: float
    #: The least that an input takes for high, as a share of VCC.
    v_ih: float
    #: An output sinks ``gain`` times the current that ``v_iref`` drives through the resistor.
    v_iref: float = 0
    gain: float = 0
    #: For a chip with no such resistor: the full currents that its settings choose from. Rising.
    ranges_ma: tuple[float, ...] = ()
    min_ma: float
    #: Pairs of a VCC, and the most that an output may sink from that VCC up.
    max_ma: tuple[tuple[float, float], ...]
    max_output_v: float
    #: Pairs of an output's current in mA, and the voltage that it needs to hold it. Rising.
    headroom_v: tuple[tuple[float, float], ...]
    #: Pairs of a reference resistor, and the most that VCC draws with all outputs on. Rising in mA.
    #: With ``ranges_ma``, one of those stands in the resistor's place.
    icc_ma: tuple[tuple[float, float], ...]
    ambient_c: tuple[float, float]
    #: None if the datasheet recommends no limit.
    max_junction_c: float | None
    packages: tuple[Package, ...]
    #: The share of the current at each code of global brightness. Empty if there is none.
    brightness: tuple[float, ...] = ()
    #: The share of the current at a dot correction of 0.
    least_correction: float = 0
    #: Above this share of VCC a lit output may be reported as shorted, whatever the settings.
    short_vcc: float | None = None
    #: The SCLK pulses that one chip's levels take, if it makes its own PWM.
    update_bits: int | None = None
    #: Pairs of a resistor and its current, rising in mA. They replace ``gain`` if it is at odds
    #: with the datasheet's table.
    table_ma: tuple[tuple[float, float], ...] = ()
    #: The coolest junction at which a chip may raise its thermal flag or shut down.
    flag_c: float = 150
    #: The highest current over the typical one. The TLC5941's, which is the family's widest.
    spread: float = 69 / 61

    def current_ma(self, ohms: float) -> float:
        if self.table_ma:
            return along([(0, 0), *((1 / r, ma) for r, ma in self.table_ma)], 1 / ohms)
        return 1000 * self.gain * self.v_iref / ohms

    def resistor_ohms(self, ma: float) -> float:
        if self.table_ma:
            return 1 / along([(0, 0), *((i, 1 / ohms) for ohms, i in self.table_ma)], ma)
        return 1000 * self.gain * self.v_iref / ma

    def current_range_ma(self, vcc_v: float) -> tuple[float, float]:
        return self.min_ma, max(ma for from_v, ma in self.max_ma if vcc_v >= from_v)

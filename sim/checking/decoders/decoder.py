"""What a family has to say for its captures to be read. All else is shared."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....spec.chip import Chip, Edge
from ..stretch import Flags, Indices, Levels, Stretch, Times

CLOCK = Edge("sclk", "rise")
GSCLK = Edge("gsclk", "rise")

Values = NDArray[np.float32]


class Decoded(NamedTuple):
    """What some writes did. The first axis is of writes. What is not known is NaN."""

    sets_levels: Flags
    #: By chip and output, from 0 to 4095 whatever the chip's own range.
    levels: Values
    #: The words that ``Chip.settings`` or ``Chip.correction_bits`` describe, by chip. They count
    #: where ``sets_levels`` is false. None if the family has none.
    settings: Values | None = None
    #: By write: 1 if it turns the outputs off until further notice, 0 if on, NaN if neither.
    darkens: Values | None = None


class Decoder:
    """A *write* is the bits that are shifted in up to a latch.

    One instance sees every stretch of a capture in order, and then every write, so it may keep
    state. Only ``decode`` has to be given; the rest suits a chip that latches as XLAT rises.
    """

    #: Without these pins there is nothing to read.
    needs: ClassVar[tuple[str, ...]] = ("sin", "sclk", "xlat")
    #: What is assumed of a pin that was not captured, if that bears on the frames.
    assumed: ClassVar[Mapping[str, str]] = {}
    #: Whether the shift register still holds its data after a latch.
    keeps_data = False
    #: Whether a controller may fill the chain several times before it latches.
    resends = False
    #: Clocks from a latch of levels until status is on SOUT. None if there is no status.
    status_clocks: int | None = None
    #: How many bits leave each chip's SOUT ahead of its share of ``Chip.read_report``'s report,
    #: and how many at the end of that share mean nothing.
    status_lead = status_spare = 0

    def __init__(self, chip: Chip) -> None:
        self.chip = chip

    def latches(self, stretch: Stretch) -> Indices:
        """For each latch, the first row whose clock comes after it, which may be one past the end.

        A chip that latches on a pause gives the row after the pause. The last stretch is one row,
        at the time when the capture ends.
        """
        return stretch.edges(Edge("xlat", "rise")) + 1

    def widths(self, stretch: Stretch, latches: Indices) -> Indices:
        """The length of one chip's shift register at each latch."""
        return np.full(len(latches), self.chip.register_bits)

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        """``bits`` is by write, chip and place in the register, chip 0 and bit 0 first.

        A bit may be ``UNKNOWN``. Where a width is short, the chips' bits are packed end to end.
        """
        raise NotImplementedError

    def shining(self, stretch: Stretch) -> Flags:
        """The rows in which the pins let the outputs light."""
        return np.ones(len(stretch.times), bool)

    def cycles(self, stretch: Stretch) -> Indices:
        """A row from each PWM cycle, at the same point of each. Empty if the pins do not tell."""
        return np.empty(0, np.intp)

    def perceive(self, frames: Values, lit_ns: Times) -> Values:
        """What the eye makes of the next frames that were lit, a row each, and for so long each."""
        return frames

    def unsure_rules(self, settings: list[dict[str, Any]]) -> set[str]:
        """Rules that may not bind, given the last named settings of each chip, if any."""
        return set()


def numbers(bits: Levels, width: int) -> Values:
    """Groups the last axis into numbers of ``width`` bits, lowest bit first."""
    groups = bits.reshape(*bits.shape[:-1], bits.shape[-1] // width, width)
    values = np.array([0, 1, np.nan], np.float32).take(groups)
    return np.einsum("...i,i", values, 2 ** np.arange(width, dtype=np.float32))


def gsclk_rises(stretch: Stretch) -> Flags:
    """The rows in which GSCLK rises, or all rows if it was not captured."""
    rises = np.full(len(stretch.times), "gsclk" not in stretch.pins)
    rises[stretch.edges(GSCLK)] = True
    return rises


def level_latches(stretch: Stretch) -> Indices:
    """For a latch that is transparent while XLAT is high, and so keeps what it has as it falls."""
    return stretch.edges(Edge("xlat", "fall"))

"""The TLC5941 and its twins: MODE chooses between levels and dot correction."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ....spec.chip import LEVEL_BITS, Edge
from ....spec.chips.tlc5941 import DC_BITS, DC_PACKET_BITS, GS_PACKET_BITS, SID_DC
from ..stretch import Flags, Indices, Levels, Stretch
from .decoder import Decoded, Decoder, gsclk_rises, level_latches, numbers


class TLC5941Decoder(Decoder):
    assumed: ClassVar[Mapping[str, str]] = {"mode": "low", "blank": "low", "gsclk": "running"}
    status_clocks = 1
    status_spare = SID_DC

    def latches(self, stretch: Stretch) -> Indices:
        return level_latches(stretch)

    def widths(self, stretch: Stretch, latches: Indices) -> Indices:
        return np.where(stretch.before("mode")[latches] == 1, DC_PACKET_BITS, GS_PACKET_BITS)

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        writes, chips, _ = bits.shape
        short = bits.reshape(writes, -1)[:, : chips * DC_PACKET_BITS].reshape(writes, chips, -1)
        return Decoded(widths == GS_PACKET_BITS, numbers(bits, LEVEL_BITS), numbers(short, DC_BITS))

    def shining(self, stretch: Stretch) -> Flags:
        # While XLAT is high, the light is already that of the write to come.
        return gsclk_rises(stretch) & (stretch.after("blank", 0) | stretch.after("xlat") == 0)

    def cycles(self, stretch: Stretch) -> Indices:
        return stretch.edges(Edge("blank", "fall"))

"""The TLC5921: each output is on or off, so a frame's levels are 4095 or 0."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ....spec.chip import MAX_LEVEL
from ..stretch import Flags, Indices, Levels, Stretch
from .decoder import Decoded, Decoder, level_latches, numbers


class TLC5921Decoder(Decoder):
    assumed: ClassVar[Mapping[str, str]] = {"blank": "low"}
    keeps_data = True

    def latches(self, stretch: Stretch) -> Indices:
        return level_latches(stretch)

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        return Decoded(np.ones(len(bits), bool), numbers(bits, 1) * MAX_LEVEL)

    def shining(self, stretch: Stretch) -> Flags:
        return stretch.after("blank", 0) | stretch.after("xlat") == 0

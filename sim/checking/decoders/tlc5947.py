"""The TLC5947: every write is levels, and its PWM does not show on the pins."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ....spec.chip import LEVEL_BITS
from ..stretch import Flags, Indices, Levels, Stretch
from .decoder import Decoded, Decoder, numbers


class TLC5947Decoder(Decoder):
    assumed: ClassVar[Mapping[str, str]] = {"blank": "low"}
    keeps_data = True
    resends = True

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        return Decoded(np.ones(len(bits), bool), numbers(bits, LEVEL_BITS))

    def shining(self, stretch: Stretch) -> Flags:
        # While XLAT is high, the light is already that of the write to come.
        return stretch.after("blank", 0) | stretch.after("xlat") == 0

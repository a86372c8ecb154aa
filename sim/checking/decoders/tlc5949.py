"""The TLC5949: a register's top bit chooses between levels and settings, BLANK among them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ....spec.chip import LEVEL_BITS
from ....spec.chips.tlc5949 import BLANK, GS_BITS, GSCLK_PULSES, SELECT_BIT
from ..stretch import Flags, Indices, Levels, Stretch
from .decoder import GSCLK, Decoded, Decoder, gsclk_rises, numbers


class TLC5949Decoder(Decoder):
    assumed: ClassVar[Mapping[str, str]] = {"gsclk": "running"}
    status_clocks = 0
    status_lead = 1
    _pulses = 0

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        select = bits[:, :, SELECT_BIT]
        control = (select == 1).all(axis=1)
        words = numbers(bits[:, :, :GS_BITS], LEVEL_BITS)
        words[~control & select.any(axis=1)] = np.nan  # the chips were told different things
        blank = (bits[:, :, BLANK.position] == 1).all(axis=1)
        return Decoded(~control, words, words, np.where(control, blank, np.nan))

    def shining(self, stretch: Stretch) -> Flags:
        return gsclk_rises(stretch)

    def cycles(self, stretch: Stretch) -> Indices:
        rises = stretch.edges(GSCLK)
        first, self._pulses = -self._pulses % GSCLK_PULSES, self._pulses + len(rises)
        return rises[first::GSCLK_PULSES]

    def unsure_rules(self, settings: list[dict[str, Any]]) -> set[str]:
        # One binds only a write that clears BLANK, and the other every frame with timing reset on.
        return set() if any(chip["timing_reset"] for chip in settings) else {"t_su2", "t_su3"}

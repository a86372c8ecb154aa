"""The TLC5955: a register's top bit chooses between levels and a control write."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ....spec.chip import FRACTION_BITS, LEVEL_BITS
from ....spec.chips import tlc5955 as spec
from ..stretch import Flags, Indices, Levels, Stretch
from .decoder import GSCLK, Decoded, Decoder, gsclk_rises, numbers

_PLACES = [spec.settings_bit(bit) for bit in range(spec.CONTROL_BITS)]


class TLC5955Decoder(Decoder):
    """The current ranges are taken to be as at power-up until two writes in a row agree on them."""

    assumed: ClassVar[Mapping[str, str]] = {"gsclk": "running"}
    status_clocks = 0
    status_lead = 1
    status_spare = spec.SID_LSD
    _pulses = 0
    _timing_reset = False
    _ranges: Any = 0
    _asked_ranges: Any = 0

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        select = bits[:, :, spec.SELECT_BIT]
        control = (select == 1).all(axis=1)
        levels = numbers(bits[:, :, : spec.GS_BITS], spec.LEVEL_BITS) / 2**FRACTION_BITS
        levels[select.any(axis=1)] = np.nan  # unless it is control, the chips were told different

        commands = numbers(bits[:, :, spec.COMMAND : spec.SELECT_BIT], 8)
        settings = np.full_like(levels, np.nan)
        for write in np.flatnonzero(control & (commands == spec.WRITE_COMMAND).all(axis=(1, 2))):
            held = np.zeros((bits.shape[1], spec.OUTPUTS * LEVEL_BITS), bits.dtype)
            held[:, _PLACES] = self._take(bits[write, :, : spec.CONTROL_BITS].copy())
            settings[write] = numbers(held, LEVEL_BITS)
        return Decoded(~control, levels, settings)

    def _take(self, control: Levels) -> Levels:
        """Each chip's control bits as they are in effect after this write."""
        asked = control[:, spec.MC : spec.BC].copy()
        again = (asked == self._asked_ranges).all(axis=1, keepdims=True)
        self._ranges, self._asked_ranges = np.where(again, asked, self._ranges), asked
        control[:, spec.MC : spec.BC] = self._ranges
        self._timing_reset = bool((control[:, spec.TMGRST] == 1).any())
        return control

    def shining(self, stretch: Stretch) -> Flags:
        return gsclk_rises(stretch)

    def cycles(self, stretch: Stretch) -> Indices:
        rises = stretch.edges(GSCLK)
        first, self._pulses = -self._pulses % spec.PERIOD_CLOCKS, self._pulses + len(rises)
        return rises[first :: spec.PERIOD_CLOCKS]

    def unsure_rules(self, settings: list[dict[str, Any]]) -> set[str]:
        return set() if self._timing_reset else {"t_su3"}

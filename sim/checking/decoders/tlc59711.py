"""The TLC59711 and TLC5971: a pause of the clock latches each chip that holds the write command."""

from typing import ClassVar

import numpy as np

from ....spec.chip import FRACTION_BITS, Chip
from ....spec.chips import tlc59711 as spec
from ..stretch import Indices, Levels, Stretch, Times, latest
from .decoder import CLOCK, Decoded, Decoder, Values, numbers


class TLC59711Decoder(Decoder):
    """A chip without the command keeps its levels. Those of one that is told to blank are 0."""

    needs: ClassVar[tuple[str, ...]] = ("sin", "sclk")
    keeps_data = True

    def __init__(self, chip: Chip) -> None:
        super().__init__(chip)
        self._rises: Times = np.full(2, -np.inf)
        self._held: Values | None = None

    def latches(self, stretch: Stretch) -> Indices:
        pause, clocks = self.chip.pause, stretch.edges(CLOCK)
        assert pause is not None
        rises = np.concatenate((self._rises, stretch.times[clocks]))
        self._rises = rises[-2:]
        with np.errstate(invalid="ignore"):  # before the first rise there is no period
            waits = (pause.periods * np.diff(rises)).clip(pause.least_ns[0], pause.most_ns[0])
        # A pause that an earlier stretch has given comes again, with no clock, and so is ignored.
        rows = stretch.times.searchsorted(rises[1:] + waits)
        return rows[rows <= np.append(clocks, len(stretch.times) - 1)]

    def decode(self, bits: Levels, widths: Indices) -> Decoded:
        levels = numbers(bits[..., : spec.GS_BITS], spec.LEVEL_BITS) / 2**FRACTION_BITS
        levels[bits[..., spec.BLANK] == 1] = 0
        command = numbers(bits[..., spec.COMMAND :], spec.REGISTER_BITS - spec.COMMAND)[..., 0]
        levels[np.isnan(command)] = np.nan
        taken = np.isnan(command) | (command == spec.WRITE_COMMAND)

        before = np.full_like(levels[:1], np.nan) if self._held is None else self._held
        levels = np.concatenate((before, levels))
        held = np.stack([levels[latest(its), chip] for chip, its in enumerate(taken.T)], axis=1)
        self._held = held[-1:]
        return Decoded(np.ones(len(bits), bool), held[1:])

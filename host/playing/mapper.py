"""Turns a picture's values into one board's levels."""

import math

import numpy as np

from ...spec.chip import MAX_LEVEL
from ..files.layout import NO_CHANNEL, Gamma, Layout
from ..leds import LEDs

#: CIE 1976 lightness is a straight line below this value, and a cube root above it.
_CIE_KNEE = 0.08
_CIE_SLOPE = 2700 / 24389


def linear(values: np.ndarray, gamma: Gamma) -> np.ndarray:
    """Levels, with their fractions, for values from 0 to 1 that are spaced as the eye sees them."""
    if gamma != "cie":
        return MAX_LEVEL * values**gamma
    root = (values + 0.16) / 1.16
    return MAX_LEVEL * np.where(values > _CIE_KNEE, root * root * root, values * _CIE_SLOPE)


class Mapper:
    """A layout that is known to fit ``leds``. Making one changes nothing on the board."""

    def __init__(self, layout: Layout, leds: LEDs) -> None:
        if (last := layout.channels.max()) >= len(leds):
            raise ValueError(
                f"{layout.name}: uses channel {last}, but the board has only 0 to {len(leds) - 1}"
            )
        self._layout, self._leds = layout, leds
        wired = layout.channels != NO_CHANNEL
        channels = layout.channels[wired]

        def by_channel(values: np.ndarray, rest: int = 0) -> np.ndarray:
            spread = np.full(len(leds), rest, values.dtype)
            spread[channels] = values[wired]
            return spread

        # A channel with no LED has a gain of 0, so its source does not matter.
        self._sources, self._gains = by_channel(layout.sources), by_channel(layout.gains)
        self._ma_per_level = by_channel(layout.led_ma) / MAX_LEVEL
        self._correction = None
        if layout.dot_correction:
            if not (maximum := leds.info.max_dot_correction):
                raise ValueError(
                    f"dot correction was given, but the {leds.info.chip.upper()} has none; "
                    "use gains instead"
                )
            self._correction = by_channel(layout.dot_correction(maximum), maximum)
            self._ma_per_level *= self._correction / maximum

    def prepare(self) -> None:
        """Set the layout's dot correction, if it has any."""
        if self._correction is None:
            return
        if self._layout.supply_ma < math.inf:  # what is showing might overload it afterwards
            self._leds.fill(0)
            self._leds.show()
        self._leds.set_dot_correction(self._correction)

    def from_picture(self, values: np.ndarray) -> np.ndarray:
        """``values`` are floats from 0 to 1, or unsigned integers of any width."""
        full = np.iinfo(values.dtype).max if values.dtype.kind == "u" else 1
        return self.from_levels(linear(values / full, self._layout.gamma))

    def from_levels(self, levels: np.ndarray) -> np.ndarray:
        """A level for each of the board's channels, whole unless the board dithers."""
        levels = levels.ravel()[self._sources] * self._gains
        whole = self._layout.truncate or not self._leds.info.dither
        if whole:
            levels = np.floor(levels) if self._layout.truncate else np.rint(levels)
        if (ma := (levels * self._ma_per_level).sum()) > self._layout.supply_ma:
            levels *= self._layout.supply_ma / ma
            return np.floor(levels) if whole else levels  # down, to stay within the limit
        return levels

"""Sends frames when they are due."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..leds import LEDs

#: An FT2232H holds back a reply for this long, so a shorter pause is no time to wait for one.
ROUND_TRIP_SECONDS = 0.016


class Cue(NamedTuple):
    levels: np.ndarray
    #: How long they stay.
    seconds: float


def play(
    leds: LEDs,
    cues: Iterable[Cue],
    shown: Callable[[Cue], None] | None = None,
    *,
    start: float | None = None,
    wait: Callable[[float], None] | None = None,
) -> None:
    """Show every cue, and return once the board has the last.

    Each is due at the sum of the times before it, so lateness never adds up. Several are in
    flight while they come fast, unless ``shown`` is to be called after each. ``start`` is when
    the first is due, by ``time.monotonic``, if not now. ``wait`` stands in for ``leds.wait``.
    """
    rest = iter(cues)
    cue = next(rest, None)
    began, elapsed = time.monotonic() if start is None else start, 0.0

    def left() -> float:
        return max(0, began + elapsed - time.monotonic())

    def burst() -> Iterator[np.ndarray]:
        nonlocal cue, elapsed
        while cue:
            (wait or leds.wait)(left())
            yield cue.levels
            elapsed += cue.seconds
            if shown:
                return
            cue = next(rest, None)
            if left() > ROUND_TRIP_SECONDS:
                return

    while cue:
        leds.stream(burst())
        if shown:
            shown(cue)
            cue = next(rest, None)

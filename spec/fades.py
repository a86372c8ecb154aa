"""The figures of a fade, which the gateware, the link and the host share."""

#: A fade's length is given in milliseconds: on the link, in this many bytes.
FADE_BYTES = 3
FADE_MS_BITS = 8 * FADE_BYTES
MIN_FADE_SECONDS, MAX_FADE_SECONDS = 0.001, 3600
#: A fade has two to the power of this many steps, so none is over an eighth of a level.
FADE_STEP_BITS = 15
#: The clocks that fading adds to each value's way from the frame memory to the chips.
FADE_LATENCY = 7


def fade_ms(seconds: float) -> int:
    """``seconds`` to the nearest millisecond, or a ValueError. 0 is no fade."""
    if seconds != 0 and not MIN_FADE_SECONDS <= seconds <= MAX_FADE_SECONDS:
        raise ValueError(
            f"a fade must take {MIN_FADE_SECONDS} to {MAX_FADE_SECONDS} seconds, or 0, "
            f"not {seconds}"
        )
    return round(1000 * seconds)

"""How a stream of frames keeps the wire busy although replies come late."""

import math
from typing import NamedTuple

from ...spec.chip import LEVEL_BITS
from ...spec.link import BUFFER_SLACK, WIRE_BITS, Description

#: An FT2232H holds replies back for this long.
_USUAL_LATENCY = 0.016
#: How late replies may be without the wire running dry.
_LONGEST_LATENCY = 0.04
#: A board stalls to rewrite its chips' settings, but never twice within this time.
_BETWEEN_STALLS = 0.05


class Pacing(NamedTuple):
    #: How far requests may run ahead of what the board's buffer holds.
    extra_bytes: int = 0
    #: Empty bytes after each commit. They hold the host back, by no clock but the wire's own.
    idle_bytes: int = 0


def pacing(board: Description, channels: int) -> Pacing:
    """Running ahead is safe if the board is sure to empty its buffer as fast as it is filled."""
    rate = board.baud / WIRE_BITS
    frame_bytes = channels * (LEVEL_BITS + board.fraction_bits) / 8
    frame, stall = board.frame_clocks / board.clock_hz, board.stall_clocks / board.clock_hz
    keeping_up = rate * frame * (1 + stall / _BETWEEN_STALLS) - frame_bytes
    # What arrives in a stall has to fit: thanks to the first gap, or to all the gaps in that time.
    room = max(1, board.buffer_bytes - BUFFER_SLACK)
    fitting = (rate * stall - room) * min(1, frame_bytes / room)
    idle = max(0, keeping_up, fitting)
    paced_rate = rate * frame_bytes / (frame_bytes + idle)
    if idle and paced_rate < 2 * board.buffer_bytes / _USUAL_LATENCY:
        return Pacing()  # waiting for replies is about as fast
    return Pacing(round(rate * _LONGEST_LATENCY), math.ceil(idle))

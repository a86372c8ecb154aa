"""Channels and chips, as a message names them."""

from itertools import groupby

from ..spec.chip import OUTPUTS
from .link.connection import BoardInfo


def channel_place(channel: int, info: BoardInfo) -> str:
    """Such as "channel 21 (chip 1, OUT5)"."""
    row, rest = divmod(channel, info.chains * info.chips * OUTPUTS)
    chip, output = divmod(rest, OUTPUTS)
    return f"channel {channel} ({f'row {row}, ' * (info.rows > 1)}chip {chip}, OUT{output})"


def ranges(numbers: list[int]) -> str:
    """Such as "0-3, 7"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)

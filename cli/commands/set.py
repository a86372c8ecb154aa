"""set."""

import argparse
import re
import sys
from typing import Any

from ...spec.chip import MAX_LEVEL
from ..options import add_command, add_link, linked
from ..printing import guard_note, light_lines, print_violations


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "set", _set)
    text = "such as 0=4095, 16-31=100 or all=0; later ones win"
    parser.add_argument("levels", nargs="+", metavar="CHANNEL=LEVEL", help=text)
    add_link(parser)


def _assignment(text: str) -> tuple[int, int | None, float]:
    """The first channel, the last (None for all), and the level."""
    match = re.fullmatch(r"(?:all|(\d+)(?:-(\d+))?)=(.+)", text.strip(), re.ASCII | re.IGNORECASE)
    if not match or (match[2] and int(match[2]) < int(match[1])):
        raise ValueError(f"{text!r} is not like 0=4095, 16-31=100 or all=0")
    first, last, level = match.groups()
    if not re.fullmatch(r"\d{1,9}(\.\d+)?", level, re.ASCII) or float(level) > MAX_LEVEL:
        raise ValueError(f"level must be a number from 0 to {MAX_LEVEL}, not {level}")
    return int(first or 0), int(last or first) if first else None, float(level)


def _set(options: argparse.Namespace) -> int:
    """set some channels' levels, and leave the others as they are"""
    assignments = [_assignment(text) for text in options.levels]
    with linked(options) as (leds, board):
        for first, last, level in assignments:
            if last is not None and last >= len(leds):
                raise ValueError(f"channel must be 0 to {len(leds) - 1}, not {last}")
            leds[first : None if last is None else last + 1] = level
        leds.watch_guard(lambda dark: print(guard_note(dark), file=sys.stderr))
        leds.show()
        if board is None:
            return 0
        print(*light_lines(board.light()), sep="\n")
        return print_violations(board)

"""set, configure, status and doctor."""

import argparse
import json
import re
import sys
from contextlib import suppress
from dataclasses import asdict
from itertools import chain
from typing import Any

from ...host import BoardInfo, Status
from ...spec.chip import MAX_LEVEL
from ...spec.config import shape
from ...spec.units import format_hz
from ..layout_flags import given_layout
from ..options import add_command, add_link, linked
from ..printing import diagnosis_lines, guard_note, light_lines, print_violations, status_lines

_SWITCHES = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "set", _set)
    text = "such as 0=4095, 16-31=100 or all=0; later ones win"
    parser.add_argument("levels", nargs="+", metavar="CHANNEL=LEVEL", help=text)
    add_link(parser)

    parser = add_command(commands, "configure", _configure)
    text = "such as brightness=64 or es_pwm=on; with none, they are only listed"
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE", help=text)
    add_link(parser)

    for name, run in (("status", _status), ("doctor", _doctor)):
        parser = add_command(commands, name, run)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        add = parser.add_argument_group("outputs with no LED").add_argument
        text = "their channels, such as 15,31,40-47"
        add("--unused", type=_channels, action="extend", default=[], metavar="LIST", help=text)
        add("--layout", metavar="FILE", help="a layout that leaves them out")
        parser.set_defaults(record=None, gamma=None, gains=None, dot_correction=None)
        add_link(parser)


def _channels(text: str) -> list[range]:
    runs = []
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part.strip(), re.ASCII)
        if not match or not (run := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise argparse.ArgumentTypeError(f"{text!r} is not like 15,31,40-47")
        runs.append(run)
    return runs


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
            if level % 1 and not leds.info.dither:
                raise ValueError(f"level {level} needs a board that was built with --dither")
            leds[first : None if last is None else last + 1] = level
        leds.watch_guard(lambda dark: print(guard_note(dark), file=sys.stderr))
        leds.show()
        if board is None:
            return 0
        print(*light_lines(board.light()), sep="\n")
        return print_violations(board)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip().lower() for part in text.partition("="))
    if not equals or name in ("chips", "self"):
        raise ValueError(f"{text!r} is not like brightness=64 or es_pwm=on")
    name = name.replace("-", "_")
    for number in (int, float):
        with suppress(ValueError):
            return name, number(value)
    return name, _SWITCHES.get(value, value.replace("-", "_"))


def _configure(options: argparse.Namespace) -> None:
    """change or list the settings of a TLC5949, such as its brightness"""
    changes = dict(map(_setting, options.settings))
    with linked(options) as (leds, _):
        leds.configure(**changes)
        if not (settings := leds.settings()):
            raise ValueError(f"a {leds.info.chip.upper()} has no settings")
    for name, value in settings.items():
        print(f"{name}={('off', 'on')[value] if isinstance(value, bool) else value}")


def _status(options: argparse.Namespace) -> int:
    """ask the chips for open LEDs and overheating; exit with 1 if there are any"""
    layout = given_layout(options)
    with linked(options) as (leds, _):
        status, info = leds.status(unused=chain(*options.unused), layout=layout), leds.info
    if options.json:
        _print_json(status, info)
    else:
        checked = f"; LEDs are checked from level {info.checked_level} up" * (not info.five_wire)
        print(f"{_size(status, info, len(leds))}, refresh {format_hz(info.refresh_hz)}{checked}")
        print(*status_lines(status, info), sep="\n")
        print(
            f"Link errors: {status.damaged_requests} damaged requests since the board started, "
            f"{status.damaged_replies} damaged replies and {status.resent_requests} resent just now"
        )
    return int(status.faulty)


def _doctor(options: argparse.Namespace) -> int:
    """test the wiring and every LED, with a dim flash; exit with 1 if anything is wrong"""
    layout = given_layout(options)
    with linked(options) as (leds, _):
        diagnosis, info = leds.doctor(unused=chain(*options.unused), layout=layout), leds.info
    if options.json:
        _print_json(diagnosis, info)
    else:
        print(f"Built for {_size(diagnosis, info, len(leds))}")
        print(*diagnosis_lines(diagnosis, info), sep="\n")
    return int(diagnosis.faulty)


def _size(status: Status, info: BoardInfo, channels: int) -> str:
    unused = f" ({len(status.unused)} unused)" * bool(status.unused)
    return f"{shape(info)}, {channels} channels{unused}"


def _print_json(status: Status, info: BoardInfo) -> None:
    print(json.dumps({**asdict(status), "board": asdict(info)}))

"""play."""

import argparse
import math
import time
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from ...host import LEDs
from ...host.files.images import is_image, read_image
from ...host.files.layout import Layout
from ...host.files.program import Program, read_program
from ...host.playing.mapper import Mapper, linear
from ...host.playing.playback import Cue, play
from ...spec.chip import MAX_LEVEL
from ..layout_flags import add_layout, given_layout, plain_layout
from ..options import add_command, add_link, add_link_timeout, linked
from ..printing import guard_note, print_violations
from ..view import View

_TABLE_FPS = 30
_BAR = 24


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "play", _play)
    add = parser.add_argument
    text = "a picture, an animation, a table with one frame a row, or an .lpf program"
    add("file", metavar="FILE", help=text)
    text = f"frames a second, or max (default: the file's own, else {_TABLE_FPS})"
    add("--fps", type=_rate, metavar="N", help=text)
    add("--start", type=int, default=0, metavar="N", help="skip this many frames")
    add("--count", type=int, metavar="N", help="play at most this many")
    add("--loop", action="store_true", help="repeat them until Ctrl-C")
    add_layout(parser)
    add_link_timeout(parser)
    add_link(parser)


def _rate(text: str) -> float:
    try:
        if (rate := math.inf if text.lower() == "max" else float(text)) >= 1e-6:
            return rate
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, or max, not {text!r}")


def _play(options: argparse.Namespace) -> int:
    """play a picture, an animation or a light program; its last frame stays on"""
    if options.count is not None and options.count < 1:
        raise ValueError(f"--count must be at least 1, not {options.count}")
    given = given_layout(options)
    # A picture's size may depend on the board. Any other file is checked before one is needed.
    levels = None if is_image(options.file) else read_program(options.file)

    with linked(options) as (leds, board):
        layout = given or plain_layout(options, len(leds))
        show = _Show(options, levels or read_image(options.file, layout), layout, leds)
        with View(board, given.arrangement if given else None, options.record) as view:
            print(f"Playing {show}...", flush=True)
            if options.link_timeout:
                leds.set_link_timeout(options.link_timeout)
            leds.watch_guard(lambda dark: view.say(guard_note(dark)))
            seconds = show.run(view)
        print(f"Played {_count(len(show), 'frame')} in {seconds:.1f} s.")
        if board is None:
            return 0
        print(f"The models' light changed {_count(view.recorder.rows, 'time')}.")
        return print_violations(board)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


class _Show:
    """The part of a program that the flags choose, checked against the layout and the board."""

    def __init__(
        self, options: argparse.Namespace, program: Program, layout: Layout, leds: LEDs
    ) -> None:
        if not 0 <= options.start < len(program):
            raise ValueError(f"--start must be 0 to {len(program) - 1}, not {options.start}")
        self._values = len(layout.sources)
        has = f"{options.file}: has {program.channels} channels"
        if options.layout and program.channels != self._values:
            raise ValueError(f"{has}, but {layout.name} has {self._values} LEDs")
        if program.channels > self._values:
            raise ValueError(f"{has}, but the board has only {self._values}")
        self._options, self._program, self._leds = options, program, leds
        self._mapper = Mapper(layout, leds)
        self._is_image = is_image(options.file)
        self._numbers = range(len(program))[options.start :][: options.count]
        self._step = 1 / options.fps if options.fps else program.step_seconds or 1 / _TABLE_FPS
        self._own_times = None if options.fps else program.seconds

    def __len__(self) -> int:
        return len(self._numbers)

    def __str__(self) -> str:
        pace = f"at {1 / self._step:g} a second" if self._step else "as fast as they go"
        if self._own_times:
            pace = "at the file's own pace"
        words = [f"{_count(len(self), 'frame')} of {self._program.channels} channels"]
        return " ".join(words + [pace] * (len(self) > 1) + ["until Ctrl-C"] * self._options.loop)

    def run(self, view: View) -> float:
        """Returns the seconds that it took."""
        done, elapsed = 0, 0.0

        def shown(cue: Cue) -> None:
            nonlocal done, elapsed
            done += 1
            if done > len(self):  # a GIF loops by itself, so one pass is filmed
                return view.look()
            view.look(elapsed)
            elapsed += cue.seconds or 1 / _TABLE_FPS
            view.film.run_until(elapsed)

        self._mapper.prepare()
        began = time.monotonic()
        play(self._leds, self._cues(view), shown if view.watching else None)
        seconds = time.monotonic() - began
        view.look()
        return seconds

    def _cues(self, view: View) -> Iterator[Cue]:
        numbers, times = self._numbers, self._own_times
        total = sum(times[numbers.start : numbers.stop]) if times else len(self) * self._step
        while True:
            elapsed = 0.0
            for done, frame in enumerate(self._program.frames(numbers.start, numbers.stop)):
                cue = Cue(self._levels(frame), times[numbers[done]] if times else self._step)
                # A view that is watching draws this once the frame is showing.
                view.status(_progress(done + view.watching, len(self), elapsed, total))
                yield cue
                elapsed += cue.seconds
            if not self._options.loop:
                return

    def _levels(self, frame: np.ndarray) -> np.ndarray:
        if self._is_image:
            return self._mapper.from_picture(frame)
        if len(frame) < self._values:
            frame = np.pad(frame, (0, self._values - len(frame)))
        # A program's levels are linear already, so the layout's gamma is not for them.
        if self._options.gamma not in (None, 1):
            frame = linear(frame / MAX_LEVEL, self._options.gamma)
        return self._mapper.from_levels(frame)


def _progress(done: int, count: int, elapsed: float, total: float) -> str:
    bar = f"[{'#' * (_BAR * done // count):-<{_BAR}}] {done}/{count}"
    times = (timedelta(seconds=round(seconds)) for seconds in (elapsed, total))
    return "{}  {} of {}".format(bar, *times) if 0 < total < 1e9 else bar

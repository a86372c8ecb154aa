"""A host and a virtual board, for closed-loop tests."""

import os
from contextlib import contextmanager

import numpy as np
import pytest

from tlc59xx.host import connect
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config
from tlc59xx.toolchain.compiler import find_compiler

FAMILIES = ("tlc5941", "tlc5949", "tlc5921")
PARTS = (*FAMILIES, "tlc5941-q1", "tlc5940")

#: CI sets this. The slow tests then run, and a test fails for want of a tool.
NO_SKIPS = bool(os.getenv("TLC59XX_NO_SKIPS"))


def skip_unless(found, reason):
    return pytest.mark.skipif(not found and not NO_SKIPS, reason=reason)


#: For a test that takes many seconds, mostly to build or compile a design of its own.
slow = skip_unless(False, "slow; set TLC59XX_NO_SKIPS=1")
needs_compiler = pytest.mark.skipif(
    find_compiler() is None, reason="without a C++ compiler the virtual board is too slow"
)


@contextmanager
def rig(config=None, *, timeout=1.0, board_class=VirtualBoard, **options):
    """Yields the LEDs and their board. The pins must keep the datasheet's rules throughout."""
    with board_class(config or Config(chips=3), engine="cxxrtl", **options) as board:
        with connect(board.port(), timeout) as leds:
            yield leds, board
        board.checker.check()


def matrix(chip):
    """A small build with everything on. Tests share it, as each new one has to be compiled."""
    return Config(chip=chip, chips=2, chains=2, rows=3, dither=True)


def as_shown(leds, levels):
    """Whole ``levels``, less the low bits that a TLC5921 has no time for."""
    if leds.info.chip != "tlc5921":
        return np.asarray(levels).tolist()
    step = 4 if leds.info.rows == 1 else 8 if leds.info.rows == 2 else 16
    return (np.asarray(levels) // step * step).tolist()


def picture(channels, seed=0):
    """Random levels, with the extremes at both ends of the chain."""
    levels = np.random.default_rng(seed).integers(0, 4096, channels)
    levels[:3], levels[-3:] = (0, 1, 4095), (4095, 1, 0)
    return levels


def show(leds, board, levels):
    """Returns the on-times that the models then give."""
    leds[:] = levels
    leds.show()
    return board.light().levels.tolist()


def watch(board, seconds):
    """Each cycle that ends in that time, and when it began."""
    lights, began = [], board.seconds
    board.on_cycle.append(lights.append)
    board.run(seconds)
    board.on_cycle.clear()
    return [(light.seconds - began, light) for light in lights]

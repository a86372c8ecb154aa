"""Random builds, clocks and operations, against a few lines of arithmetic.

`TLC59XX_SEEDS=100 pytest tests/closed_loop/test_properties.py` tries more.
"""

import os
import random

import numpy as np
import pytest

from tlc59xx.sim.board import virtual as board
from tlc59xx.sim.models.registry import MODELS
from tlc59xx.spec import ClockPlan, Config

from ..rig import FAMILIES, NO_SKIPS, as_shown, needs_compiler, rig

pytestmark = needs_compiler

SEEDS = range(int(os.environ.get("TLC59XX_SEEDS", 3 if NO_SKIPS else 1)))


def random_build(rng, chip):
    """Returns the configuration and the system clock."""
    config = Config(
        chip=chip,
        chips=rng.randint(1, 3),
        chains=rng.choice([1, 2, 3, 5]),
        rows=rng.choice([1, 1, 2, 3]),
        sclk_hz=rng.choice([rng.uniform(1e6, 15e6), "max"]),
        gsclk_hz=None if chip == "tlc5921" else rng.choice([rng.uniform(5e6, 30e6), "max"]),
        baud=rng.choice([2_000_000, 3_000_000]),
        dither=rng.random() < 0.3,
    )
    return config, rng.uniform(12e6, 100e6)


class Script:
    """Does things to a board, and keeps track of what it should then show and say."""

    def __init__(self, rng, leds, virtual):
        self.rng, self.leds, self.board = rng, leds, virtual
        self.shown = np.zeros(len(leds), int)
        self.current = 1.0

    def levels(self):
        choices = (lambda: self.rng.randrange(4096), lambda: self.rng.choice([0, 1, 2048, 4095]))
        levels = [self.rng.choice(choices)() for _ in self.shown]
        return np.array(as_shown(self.leds, levels))

    def change_some(self):
        channels = self.rng.sample(range(len(self.leds)), 5)
        self.leds[channels] = self.shown[channels] = self.levels()[:5]
        self.leds.show()

    def stream(self):
        frames = [self.levels() for _ in range(self.rng.randint(1, 3))]
        self.leds.stream(frames)
        self.shown = frames[-1]

    def dim(self):
        value = self.rng.randint(1, 63)
        if self.leds.info.chip == "tlc5941":
            self.leds.set_dot_correction(value)
            self.current = value / 63
        elif self.leds.info.chip == "tlc5949":
            self.leds.configure(brightness=value)
            self.current = 0.25 + 0.75 * value / 127
        self.board.light()

    def break_leds(self):
        self.board.open_leds = broken = set(self.rng.sample(range(len(self.leds)), 4))
        status = self.leds.status()
        self.board.open_leds = set()
        too_dim = set(np.flatnonzero(self.shown < self.leds.info.checked_level).tolist())
        assert (status.readback, status.overheated) == (True, [])
        assert (set(status.open), set(status.unchecked)) == (broken - too_dim, too_dim)

    def check(self):
        light = self.board.light()
        assert light.levels.tolist() == self.shown.tolist()
        assert np.allclose(light.currents, self.current)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_build_shows_and_reports_what_it_was_told(seed, monkeypatch):
    rng = random.Random(seed)
    config, clock_hz = random_build(rng, FAMILIES[seed % len(FAMILIES)])
    print(config, clock_hz)
    monkeypatch.setattr(board, "board_plan", lambda c: ClockPlan(c, clock_hz, pad_registers=True))
    quirks = MODELS[config.chip].quirk_type
    nature = {
        "quirks": quirks and quirks(rng.randrange((~quirks(0)).value + 1)),
        "sout_delay_ns": rng.uniform(*config.part.sout_delay_ns),
    }
    with rig(config, seed=seed, **nature) as (leds, virtual):
        script = Script(rng, leds, virtual)
        steps = [script.change_some, script.stream, script.dim, script.break_leds] * 2
        for step in rng.sample(steps, len(steps)):
            step()
            script.check()

"""The real host and a virtual board, and a cable that is pulled. Only the clock is made up."""

import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from tlc59xx.cli import main, options
from tlc59xx.cli.commands import play
from tlc59xx.host import LinkError, connect
from tlc59xx.host import leds as leds_module
from tlc59xx.host.playing import playback, player
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ...rig import needs_compiler
from ..wires import tap

pytestmark = needs_compiler


class Cable:
    """It is out during each of ``gaps``, and the board then loses its power."""

    def __init__(self, board, gaps):
        self.board, self.gaps, self.now = board, gaps, 0.0
        #: When the light changed, with channel 0's level and brightness.
        self.lights = []

    def sleep(self, seconds):
        if self.now <= self._last_heard + 1e-9 and self._wrote:
            self._look()
        self.now += seconds

    _last_heard, _wrote = 0, False

    def _look(self):
        light, self._wrote = self.board.light(), False
        if light.levels[0] and (light.levels == light.levels[0]).all():
            self.lights.append((self.now, int(light.levels[0]), light.brightness[0]))

    def connect(self, port=None, timeout=1):
        if any(start <= self.now < end for start, end in self.gaps):
            raise LinkError("no board is attached")
        opened = self.now
        if opened:
            self.board.reset()

        def sent(data):
            if any(opened < start <= self.now for start, _ in self.gaps):
                raise serial.SerialException("write failed: no such device")
            self._last_heard, self._wrote = self.now, self._wrote or len(data) > 60
            return data

        return connect(tap(self.board.port(), sent=sent), timeout)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Plays levels of 100, 200... that start at ``times``."""
    monkeypatch.chdir(tmp_path)

    def run(times, gaps, *flags, chip="tlc5941", before=lambda leds: None):
        Path("p.csv").write_text(
            "".join(f"{at}{f',{100 * n}' * 48}\n" for n, at in enumerate(times, 1))
        )
        cable = Cable(VirtualBoard(Config(chip=chip, chips=3)), gaps)
        before(cable.connect())
        clock = SimpleNamespace(
            monotonic=lambda: cable.now, sleep=cable.sleep, strftime=time.strftime
        )
        for module in (leds_module, playback, player):
            monkeypatch.setattr(module, "time", clock)
        for module in (options, play):
            monkeypatch.setattr(module, "connect", cable.connect)
        status = main(["play", "p.csv", "--time-column", "s", *flags])
        cable.sleep(0)
        return status, cable

    return run


def test_program_whose_link_drops_three_times_ends_on_its_last_step_on_time(run, capsys):
    np.savetxt("dc.txt", [21] * 48, "%d")
    gaps = [(0.7, 1.5), (3.9, 5.5), (6.9, 7.3)]  # within a step, over two, and over a step's start
    status, cable = run([0, 3, 4, 5, 7, 9], gaps, "--dot-correction", "dc.txt")
    times, levels, brightness = np.transpose(cable.lights)
    assert (status, levels.tolist()) == (0, [100, 100, 200, 400, 500, 600])
    late = times - [0, 1.5, 3, 5.5, 7.3, 9]
    assert late[[0, 2, 5]] == pytest.approx(0, abs=1e-6)
    assert ((late > -1e-6) & (late < 0.21)).all()
    assert brightness == pytest.approx(levels / 4095 * 21 / 63)
    out, err = capsys.readouterr()
    assert (err.count("The link is down"), err.count("The board is back")) == (3, 3)
    assert "Going on at frame 3, with 1 skipped" in err
    assert "Played 5 frames in 9.0 s.\nThe board was lost 3 times" in out


def test_settings_from_before_the_show_are_restored(run):
    def before(leds):
        leds.configure(timing_reset=False)

    _, cable = run([0, 2], [(0.2, 1)], chip="tlc5949", before=before)
    assert connect(cable.board.port()).settings()["timing_reset"] is False


def test_board_that_is_back_after_the_end_gets_the_last_step(run):
    status, cable = run([0, 1, 2], [(0.5, 20)])
    assert (status, [level for _, level, _ in cable.lights]) == (0, [100, 300])


def test_board_that_stays_away_is_an_error_once_the_program_is_over(run, capsys):
    status, cable = run([0, 100], [(0.2, np.inf)])
    assert (status, cable.now) == (2, pytest.approx(200 + 30, abs=0.3))
    assert "did not come back" in capsys.readouterr().err


def test_loop_goes_on_in_the_pass_that_is_due(run, monkeypatch):
    def interrupt(self):
        look(self)
        if len(self.lights) == 3:
            raise KeyboardInterrupt

    look = Cable._look
    monkeypatch.setattr(Cable, "_look", interrupt)
    status, cable = run([0, 1], [(0.2, 61.1)], "--loop")
    assert (status, [level for _, level, _ in cable.lights]) == (130, [100, 200, 100])
    assert cable.lights[-1][0] == pytest.approx(62)

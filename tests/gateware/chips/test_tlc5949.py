"""The TLC5949's settings and flags, from the host to the models and back."""

import re

import numpy as np
import pytest

from tlc59xx.spec import Config

from ...rig import matrix, needs_compiler, picture, rig, show

pytestmark = needs_compiler

CONFIG = Config(chip="tlc5949", chips=3)
PICTURE = picture(48).tolist()


@pytest.fixture
def lit():
    with rig(CONFIG) as (leds, board):
        show(leds, board, PICTURE)
        yield leds, board


def settled(board):
    board.light()
    return board.light()


def test_brightness_runs_from_a_quarter_to_full_for_each_chip(lit):
    leds, board = lit
    assert board.light().currents.tolist() == [1] * 48
    leds.configure(brightness=0)
    leds.configure(chips=[2], brightness=64)
    light = settled(board)
    assert light.currents == pytest.approx([0.25] * 32 + [0.25 + 0.75 * 64 / 127] * 16)
    assert light.levels.tolist() == PICTURE
    assert [leds.settings(chip)["brightness"] for chip in range(3)] == [0, 0, 64]


@pytest.mark.parametrize("settings", [{"blank": True}, {"power_save": "always"}], ids=str)
def test_one_chip_can_be_turned_off_and_on_again(lit, settings):
    leds, board = lit
    defaults = leds.settings()
    leds.configure(chips=[1], **settings)
    assert settled(board).levels.tolist() == PICTURE[:16] + [0] * 16 + PICTURE[32:]
    assert set(leds.status().unchecked) >= set(range(16, 32))
    leds.configure(**defaults)
    assert settled(board).levels.tolist() == PICTURE


@pytest.mark.parametrize(
    "settings",
    [
        {"es_pwm": True},
        {"timing_reset": False},
        {"auto_repeat": False},
        {"power_save": "until_sclk"},
        {"power_save": "until_data", "power_save_stops_gsclk": True},
    ],
    ids=str,
)
def test_other_modes_give_the_same_on_times(lit, settings):
    leds, board = lit
    leds.configure(**settings)
    show(leds, board, 0)
    show(leds, board, PICTURE[::-1])
    assert settled(board).levels.tolist() == PICTURE[::-1]


def cycles_during(board, seconds):
    cycles = []
    board.on_cycle.append(cycles.append)
    board.run(seconds)
    board.on_cycle.remove(cycles.append)
    return [cycle.levels.tolist() for cycle in cycles]


@pytest.mark.parametrize("timing_reset", [True, False])
def test_no_cycle_is_dropped_without_auto_repeat(lit, timing_reset):
    leds, board = lit
    leds.configure(auto_repeat=False, timing_reset=timing_reset)
    settled(board)
    cycles = []
    board.on_cycle.append(cycles.append)
    leds.configure(brightness=100)  # a control write, which restarts no cycle
    board.run(0.005)
    assert len(cycles) >= 12  # of 410 µs
    assert all(cycle.levels.tolist() == PICTURE for cycle in cycles)


@pytest.mark.parametrize("mode", ["until_sclk", "until_data"])
def test_power_save_costs_no_row_its_light(mode):
    levels = [0] * 64 + picture(128).tolist()
    with rig(matrix("tlc5949")) as (leds, board):
        show(leds, board, levels)
        leds.configure(power_save=mode)
        assert cycles_during(board, 0.006)[-3:] == [levels] * 3

        show(leds, board, 0)
        for _ in range(2):  # as the controller's own rewrites would, within 0.2 s
            leds.configure(brightness=127)
            settled(board)
        leds[:] = levels
        leds.show()
        woken = [cycle for cycle in cycles_during(board, 0.008) if any(cycle)]
        assert woken[0] == [0] * 128 + levels[128:], "they slept, and so miss one row once"
        assert woken[1:4] == [levels] * 3


def test_power_save_always_still_turns_a_multiplexed_chip_off():
    with rig(matrix("tlc5949")) as (leds, board):
        show(leds, board, 2000)
        leds.configure(chips=[1], power_save="always")
        assert settled(board).levels.tolist() == ([2000] * 16 + [0] * 16 + [2000] * 32) * 3


def test_all_six_flags_are_reported(lit):
    leds, board = lit
    show(leds, board, [2000] * 40 + [0] * 8)
    board.open_leds, board.shorted_leds, board.leaking = {7, 8}, {0, 15}, {40, 47}
    board.iref_shorted, board.warm = {1}, {2}
    status = leds.status()
    assert (status.open, status.shorted, status.leaking) == ([7, 8], [0, 15], [40, 47])
    assert (status.iref_shorted, status.warm, status.overheated) == ([1], [2], [])
    board.overheated = {0}
    assert leds.status().overheated == [0]


@pytest.mark.parametrize(
    ("volts", "settings", "flag"),
    [(1.0, {"open_threshold_v": 1.2}, "open"), (1.3, {"short_threshold_vcc": 0.35}, "shorted")],
)
def test_thresholds_move(lit, volts, settings, flag):
    leds, board = lit
    board.output_volts = volts
    show(leds, board, 2000)
    assert not leds.status().faulty
    leds.configure(**settings)
    assert getattr(leds.status(), flag) == list(range(48))


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        ({}, 17),
        ({"check_clock": 129}, 129),
        ({"repeat_check": False}, 17),
        ({"es_pwm": True}, 16 * 32 + 1),
        ({"invisible_check": True, "invisible_current_ua": 20}, 0),
    ],
    ids=str,
)
def test_the_lowest_level_that_is_checked_follows_the_settings(lit, settings, least):
    leds, board = lit
    leds.configure(**settings)
    board.open_leds = set(range(48))
    levels = np.array([least, max(0, least - 1)] * 24)
    show(leds, board, levels)
    status = leds.status()
    assert status.open == np.flatnonzero(levels >= least).tolist()
    assert status.unchecked == np.flatnonzero(levels < least).tolist()


def test_the_leak_check_can_be_turned_off(lit):
    leds, board = lit
    board.leaking = {0}
    assert leds.status().leaking == [0]
    leds.configure(leak_check=False)
    assert leds.status().leaking == []


def test_the_check_clock_follows_from_gsclk():
    # An output needs 161 ns to turn on and 1 µs more: 39 periods of 33 MHz.
    with rig(Config(chip="tlc5949", chips=3, sclk_hz="max", gsclk_hz="max")) as (leds, _):
        assert leds.settings()["check_clock"] == 65
        with pytest.raises(ValueError, match="at least 65 at a GSCLK of 33 MHz, not 33"):
            leds.configure(check_clock=33)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"brightness": 128}, "brightness must be 0 to 127, not 128"),
        ({"brightness": 5, "blank": 1}, "blank must be False or True, not 1"),
        ({"brigthness": 5}, "did you mean brightness?"),
        ({"chips": [3], "brightness": 5}, "chip must be 0 to 2, not 3"),
    ],
)
def test_a_bad_setting_changes_nothing(lit, settings, message):
    leds, _ = lit
    before = leds.settings()
    with pytest.raises(ValueError, match=re.escape(message)):
        leds.configure(**settings)
    assert leds.settings() == before


def test_es_pwm_is_refused_with_rows():
    with rig(matrix("tlc5949")) as (leds, _):
        with pytest.raises(ValueError, match="multiplexed rows need es_pwm off"):
            leds.configure(es_pwm=True)


def test_the_configure_command_lists_what_it_set(cli):
    flags = ("--port", "sim", "--chip", "tlc5949")
    status, out, _ = cli("configure", *flags, "brightness=9", "ES-PWM=on", "open_threshold_v=0.6")
    assert status == 0
    assert {"brightness=9", "es_pwm=on", "open_threshold_v=0.6", "blank=off"} <= set(out.split())

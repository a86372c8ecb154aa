"""What a board does about heat and lost power, with no host attached."""

import numpy as np
import pytest

from tlc59xx.host import connect
from tlc59xx.sim import TLC5941Quirk, TLC5949Quirk
from tlc59xx.spec import Config

from ..rig import FAMILIES, as_shown, matrix, needs_compiler, picture, rig, show, watch

pytestmark = needs_compiler

EVERY_QUIRK = {"tlc5941": ~TLC5941Quirk(0), "tlc5949": ~TLC5949Quirk(0), "tlc5921": None}


def dim(leds):
    """Changes the chips' settings, and returns the current that they then ask for."""
    if leds.info.chip == "tlc5941":
        leds.set_dot_correction(21)
        return 1 / 3
    if leds.info.chip == "tlc5949":
        leds.configure(brightness=0)
        return 1 / 4
    return 1


@pytest.mark.parametrize("sout", [{}, {0: "high"}], ids=["wired", "unwired"])
@pytest.mark.parametrize("chip", FAMILIES)
def test_a_chip_that_browns_out_is_right_again_within_100_ms(chip, sout):
    with rig(Config(chip=chip, chips=3), quirks=EVERY_QUIRK[chip]) as (leds, board):
        board.sout_faults, current = sout, dim(leds)
        levels = show(leds, board, picture(48))
    # The settings have just been written, so the wait for the next time is at its longest.
    board.unpowered = {1}
    board.run(0.0005)
    board.unpowered = set()
    wrong = [
        when + 1 / leds.info.refresh_hz
        for when, light in watch(board, 0.11)
        if light.levels.tolist() != levels or light.currents != pytest.approx([current] * 48)
    ]
    assert wrong, "the brown-out did no harm"
    assert max(wrong) < 0.1
    board.checker.check()


@pytest.mark.parametrize("chip", FAMILIES)
def test_rewriting_the_registers_cannot_be_seen(chip):
    with rig(Config(chip=chip, chips=3), quirks=EVERY_QUIRK[chip]) as (leds, board):
        current = dim(leds)
        show(leds, board, picture(48))
        board.light()
        times, lights = zip(*watch(board, 0.11), strict=True)
    assert all(light.levels.tolist() == as_shown(leds, picture(48)) for light in lights)
    assert np.allclose([light.currents for light in lights], current)
    assert np.ptp(np.diff(times)) < 1e-6


def test_chips_that_are_plugged_into_a_matrix_late_are_right_within_100_ms():
    with rig(matrix("tlc5941")) as (leds, board):
        board.unpowered = {0, 1, 2, 3}
        current = dim(leds)
        leds[:] = picture(192)
        leds.show()
        board.unpowered = set()
        _, light = watch(board, 0.1)[-1]
    assert light.levels.tolist() == picture(192).tolist()
    assert np.allclose(light.currents, current)


@pytest.mark.parametrize(
    ("config", "sout", "xerr"),
    [
        (Config(chips=3), {}, False),
        (Config(chips=3), {0: "high"}, True),
        (Config(chips=40, sclk_hz=15e6, gsclk_hz=15e6), {}, False),
        (Config(chip="tlc5949", chips=3), {}, False),
        (matrix("tlc5941"), {0: "high"}, False),
        (matrix("tlc5949"), {}, False),
    ],
    ids=["by SOUT", "by XERR", "40 chips", "TLC5949", "on the second chain", "TLC5949 matrix"],
)
def test_heat_darkens_all_outputs_within_10_ms_and_they_stay_so(config, sout, xerr):
    with rig(config) as (leds, board):
        board.sout_faults, board.xerr_wired = sout, xerr
        show(leds, board, picture(len(leds)))
        board.overheated = {config.chains * config.chips - 1}
        lit = [when for when, light in watch(board, 0.015) if light.levels.any()]
        assert max(lit) + 1 / leds.info.refresh_hz < 0.01
        assert board.indicators["fault"]
        assert leds.status().darkened_by == "thermal guard"
        assert not board.light().levels.any()

        board.overheated = set()
        board.run(0.01)
        assert not board.light().levels.any()


def test_a_tlc5921_in_shutdown_darkens_the_others():
    with rig(Config(chip="tlc5921", chips=3)) as (leds, board):
        show(leds, board, picture(48))
        board.run(0.005)
        board.overheated = {1}
        lit = [when for when, light in watch(board, 0.02) if light.levels.any()]
        assert max(lit) + 1 / leds.info.refresh_hz < 0.01
        board.overheated = set()
        assert leds.status().darkened_by == "thermal guard"


@pytest.mark.parametrize("sout", ["high", "low", "floating", "noisy"])
@pytest.mark.parametrize("chip", FAMILIES)
def test_wires_that_are_missing_or_bad_never_set_off_the_guard(chip, sout):
    with rig(Config(chip=chip, chips=3)) as (leds, board):
        board.sout_faults, board.xerr_wired = {0: sout}, False
        levels = show(leds, board, 4095)
        assert all(light.levels.tolist() == levels for _, light in watch(board, 0.03))


@pytest.mark.parametrize("fitted", [2, 4])
@pytest.mark.parametrize("chip", ["tlc5941", "tlc5949"])
def test_a_chain_of_the_wrong_length_never_sets_off_the_guard(chip, fitted):
    with rig(Config(chip=chip, chips=3), fitted=[fitted]) as (leds, board):
        show(leds, board, 4095)
        assert all(light.levels[0] == 4095 for _, light in watch(board, 0.01))


def test_an_open_led_at_full_level_is_not_heat():
    with rig() as (leds, board):
        board.open_leds = set(range(48))
        show(leds, board, 4095)
        assert all(light.levels.min() == 4095 for _, light in watch(board, 0.01))


def test_the_guard_can_be_left_out():
    with rig(Config(chips=3, sclk_hz=1e6, thermal_guard=False)) as (leds, board):
        show(leds, board, 9)
    board.overheated = {0}
    board.run(0.015)
    assert board.light().levels.tolist() == [9] * 48
    with connect(board.port()) as leds:
        status = leds.status()
    assert (status.overheated, status.darkened_by) == ([0], None)

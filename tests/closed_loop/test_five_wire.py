"""The Arduino library's circuit: MODE grounded, and no SOUT or XERR."""

import numpy as np
import pytest

from tlc59xx.gateware import Controller
from tlc59xx.sim import TLC5941Quirk
from tlc59xx.spec import ClockPlan, Config

from ..rig import needs_compiler, picture, rig, show, slow, watch

FIVE_WIRE = Config(chip="tlc5940", chips=3, five_wire=True)


def test_there_are_five_pins():
    pins = Controller(ClockPlan(FIVE_WIRE, 30e6)).pins.signature.members
    assert sorted(pins) == ["blank", "gsclk", "sclk", "sin", "xlat"]


def test_other_families_are_refused():
    with pytest.raises(ValueError, match="tlc5940, not a tlc5949"):
        Config(chip="tlc5949", five_wire=True)


def test_a_chip_with_no_stored_dot_correction_gets_a_warning():
    assert ClockPlan(FIVE_WIRE, 30e6).warnings == []
    (warning,) = ClockPlan(Config(five_wire=True), 30e6).warnings
    assert "random dot correction" in warning


@needs_compiler
@pytest.mark.parametrize(("quirks", "seconds"), [(TLC5941Quirk(0), 0.25), (~TLC5941Quirk(0), 0.01)])
def test_one_frame_and_no_other_is_lit(quirks, seconds):
    levels = picture(48)[::-1].tolist()
    with rig(FIVE_WIRE, quirks=quirks) as (leds, board):
        board.run(0.002)
        assert board.first_light_seconds is None
        assert show(leds, board, levels) == levels
        times, lights = zip(*watch(board, seconds), strict=True)
    assert len(lights) >= seconds * 2400
    assert all(light.levels.tolist() == levels for light in lights)
    assert np.ptp(np.diff(times)) < 1e-9


@slow
@needs_compiler
def test_chains_rows_and_dithering():
    config = Config(chip="tlc5940", chips=2, chains=2, rows=3, dither=True, five_wire=True)
    with rig(config, quirks=~TLC5941Quirk(0)) as (leds, board):
        assert show(leds, board, picture(192)) == picture(192).tolist()
        leds.fill(20.25)
        leds.show()
        board.light()
        seen = [light.levels for _, light in watch(board, 17.5 / leds.info.refresh_hz)]
    assert np.mean(seen[:16], axis=0).tolist() == [20.25] * 192

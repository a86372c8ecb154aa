"""One user script, closed loop, on every part."""

import numpy as np
import pytest

from tlc59xx.sim import TLC5949Quirk
from tlc59xx.spec import Config

from ..rig import FAMILIES, PARTS, as_shown, needs_compiler, picture, rig, show, slow

pytestmark = needs_compiler


def script(leds, board):
    count, last_chip = len(leds), leds.info.chips - 1
    board.run(4 / leds.info.update_hz)
    assert board.first_light_seconds is None

    levels = picture(count)
    levels[[5, count - 6]] = 2000
    assert show(leds, board, levels) == as_shown(leds, levels)
    status = leds.status()
    assert (status.readback, status.faulty) == (True, False)
    assert status.unchecked == np.flatnonzero(levels < leds.info.checked_level).tolist()

    board.open_leds = {5, count - 6}
    board.light()
    status = leds.status()
    assert (status.open, status.overheated) == ([5, count - 6], [])
    assert board.light().levels.tolist() == as_shown(leds, levels)

    board.open_leds, board.overheated = set(), {last_chip}
    status = leds.status()
    # A TLC5921 has only the wire that all chips share to say so.
    hot = list(range(leds.info.chips)) if leds.info.chip == "tlc5921" else [last_chip]
    assert (status.open, status.overheated) == ([], hot)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("chips", [1, 3])
@pytest.mark.parametrize(
    "chip", [pytest.param(chip, marks=() if chip in FAMILIES else slow) for chip in PARTS]
)
def test_levels_and_faults(chip, chips, seed):
    with rig(Config(chip=chip, chips=chips), seed=seed) as (leds, board):
        script(leds, board)


@pytest.mark.parametrize("quirks", [*TLC5949Quirk, ~TLC5949Quirk(0)], ids=str)
def test_a_tlc5949_under_every_reading(quirks):
    with rig(Config(chip="tlc5949", chips=3), quirks=quirks, seed=quirks.value) as (leds, board):
        script(leds, board)


@slow
@pytest.mark.parametrize(
    ("chip", "sout_delay_ns"), [("tlc5949", 5), ("tlc5949", 25), ("tlc5921", 10), ("tlc5921", 35)]
)
def test_fastest_clocks_with_early_and_late_sout(chip, sout_delay_ns):
    gsclk = None if chip == "tlc5921" else "max"
    config = Config(chip=chip, chips=3, sclk_hz="max", gsclk_hz=gsclk)
    with rig(config, sout_delay_ns=sout_delay_ns) as (leds, board):
        script(leds, board)


@pytest.mark.parametrize("chip", FAMILIES)
def test_frames_change_whole_and_none_is_skipped(chip):
    with rig(Config(chip=chip, chips=3)) as (leds, board):
        frames = [as_shown(leds, picture(48, seed)) for seed in range(6)]
        show(leds, board, frames[0])
        cycles = []
        board.on_cycle.append(cycles.append)
        leds.stream(frames[1:])
        board.light()
    shown = [frames.index(cycle.levels.tolist()) for cycle in cycles]
    assert shown == sorted(shown)
    assert set(shown) >= set(range(1, 6))


@pytest.mark.parametrize("chip", ["tlc5949", "tlc5921"])
def test_asking_for_what_a_chip_lacks_is_a_clear_error(chip):
    with rig(Config(chip=chip, chips=3)) as (leds, _):
        with pytest.raises(ValueError, match=f"a {chip.upper()} has no dot correction"):
            leds.set_dot_correction(63)
        with pytest.raises(ValueError, match=f"a {chip.upper()} has no setting 'colour'"):
            leds.configure(colour=1)

"""The checker on our own controller, with the chip models' light as the second opinion."""

import numpy as np
import pytest

from tlc59xx.sim import check_capture
from tlc59xx.spec import Config

from ...rig import FAMILIES, needs_compiler, picture, rig, show
from .captures import Wave, session


@needs_compiler
@pytest.mark.parametrize("chip", FAMILIES)
def test_no_violation_and_the_frames_that_the_models_showed(tmp_path, chip):
    stretches, levels = [], picture(48)
    with rig(Config(chip=chip, chips=3), vcd=tmp_path / "a.vcd") as (leds, board):
        pins, feed = board.plan.part.inputs, board.checker.feed
        board.checker.feed = lambda times, p: (
            stretches.append(np.column_stack([times, *(p[pin] for pin in pins)])),
            feed(times, p),
        )
        board.open_leds = {2}
        shown = show(leds, board, levels)
    exact = check_capture(tmp_path / "a.vcd", chip)
    assert (exact.chips, exact.violations, exact.undecided, exact.advice) == (3, [], [], [])
    assert exact.sclk_hz == pytest.approx(board.plan.sclk_hz, rel=1e-4)
    if chip == "tlc5921":  # its levels are made of on/off frames, one for each bit
        planes = [(levels >> bit & 1) * 4095 for bit in range(2, 12)]
        assert all((exact.levels == plane).all(axis=1).any() for plane in planes)
    else:
        assert exact.levels.tolist() == [shown]
        assert exact.status.open == [2]
        cycle = board.plan.schedule.cycle_clocks / board.plan.clock_hz
        assert exact.refresh_hz == pytest.approx(1 / cycle, rel=0.002)

    wave = Wave(pins)
    wave.rows = np.concatenate(stretches)
    for hz in (24e6, 100e6, 1e9):
        wave.rows = wave.rows[: 100_000 if hz == 1e9 else None]
        sampled = check_capture(session(tmp_path / "a.sr", wave, hz), chip)
        assert (sampled.violations, sampled.advice) == ([], [])
        assert hz == 1e9 or sampled.levels[-1].tolist() == exact.levels[-1].tolist()

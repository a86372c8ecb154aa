"""Binary-coded modulation and the search for open LEDs, at the models' outputs."""

import numpy as np
import pytest

from tlc59xx.spec import Config

from ...rig import needs_compiler, rig, show

pytestmark = needs_compiler

CONFIG = Config(chip="tlc5921", chips=3)


def on_times(**delays):
    """For each of the 1,024 levels that it shows, and for 4095."""
    levels = np.resize([*range(0, 4096, 4), 4095], (22, 48))
    with rig(CONFIG, **delays) as (leds, board):
        return np.ravel([show(leds, board, frame) for frame in levels])[:1025]


def test_on_times_are_linear():
    assert on_times().tolist() == [*range(0, 4096, 4), 4092]


@pytest.mark.parametrize(("on_ns", "off_ns"), [(650, 400), (400, 650)])
def test_on_times_are_monotonic_however_the_outputs_delays_differ(on_ns, off_ns):
    measured = on_times(on_delay_ns=on_ns, off_delay_ns=off_ns)[:-1]
    assert (np.diff(measured) > 0).all()
    assert np.abs(measured - np.arange(0, 4096, 4)).max() < 5


def test_full_scale_is_on_over_80_percent_of_the_time_at_over_400_hz():
    with rig(CONFIG) as (leds, board):
        show(leds, board, 4095)
        cycles = []
        board.on_cycle.append(cycles.append)
        board.run(0.01)
    period = np.diff([cycle.seconds for cycle in cycles]).max()
    on = cycles[0].levels.min() * board.plan.schedule.level_clocks / board.plan.clock_hz
    assert 1 / period > 400
    assert 1 / period == pytest.approx(leds.info.refresh_hz, rel=0.005)
    assert on / period > 0.8


@pytest.mark.parametrize("xerr_delay_ns", [0, 1000, 1650])
def test_the_search_finds_open_leds_even_on_dark_channels(xerr_delay_ns):
    with rig(CONFIG, xerr_delay_ns=xerr_delay_ns) as (leds, board):
        board.open_leds = {0, 15, 16, 30, 47}
        status = leds.status()
        assert (status.open, status.unchecked, status.overheated) == ([0, 15, 16, 30, 47], [], [])


def test_every_led_open_is_not_taken_for_heat():
    with rig(CONFIG) as (leds, board):
        board.open_leds = set(range(48))
        show(leds, board, 4095)
        board.run(0.01)
        status = leds.status()
        assert (status.open, status.overheated, status.darkened_by) == (list(range(48)), [], None)


def test_the_search_needs_no_sout():
    with rig(CONFIG) as (leds, board):
        board.open_leds, board.sout_faults = {20}, {0: "high"}
        status = leds.status()
        assert (status.readback, status.open) == (False, [20])

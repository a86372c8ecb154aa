import re
import time
from dataclasses import replace

import numpy as np
import pytest

from tlc59xx.host import connect

from ..rig import needs_compiler, picture, rig, show

pytestmark = needs_compiler


@pytest.fixture(scope="module")
def lit():
    with rig() as (leds, board):
        show(leds, board, picture(48))
        yield leds, board


def test_indexing_is_numpys():
    with connect("sim") as leds:
        leds.fill(5)
        leds[0] = 4095
        leds[-1] = np.uint16(7)
        leds[2:8:2] = [1, 2, 3]
        leds[[10, 12]] = 9.0
        assert len(leds) == 48
        assert (leds[0], leds[47]) == (4095, 7)
        assert np.array(leds)[:13].tolist() == [4095, 5, 1, 5, 2, 5, 3, 5, 5, 5, 9, 5, 9]


@pytest.mark.parametrize(
    ("key", "value", "error", "message"),
    [
        (0, 4096, ValueError, "level must be a number from 0 to 4095, not 4096"),
        (0, -1, ValueError, "not -1"),
        (0, 4095.5, ValueError, "not 4095.5"),
        (0, float("nan"), ValueError, "not nan"),
        (0, "1", ValueError, "not '1'"),
        (0, 2**70, ValueError, f"not {2**70}"),
        (slice(3), [1, 2, 65536], ValueError, "not 65536"),
        (slice(3), [1, 2], ValueError, "3 channels need 3 levels, not 2"),
        (48, 1, IndexError, "channel must be 0 to 47, not 48"),
    ],
)
def test_a_bad_assignment_changes_nothing(lit, key, value, error, message):
    leds, _ = lit
    with pytest.raises(error, match=re.escape(message)):
        leds[key] = value
    assert leds[:].tolist() == picture(48).tolist()


@pytest.mark.parametrize(
    ("values", "message"),
    [(64, "0 to 63, not 64"), ([1] * 47, "48 channels need 48 dot correction values, not 47")],
)
def test_bad_dot_correction_changes_nothing(lit, values, message):
    leds, _ = lit
    with pytest.raises(ValueError, match=message):
        leds.set_dot_correction(values)
    assert leds.status().dot_correction == [63] * 48


def test_a_stream_stops_whole_at_a_bad_frame():
    with rig() as (leds, board):
        with pytest.raises(ValueError, match="not 5000"):
            leds.stream([[1] * 48, [2] * 48, [3] * 47 + [5000]])
        assert board.light().levels.tolist() == [2] * 48


def test_a_stream_is_never_early(lit):
    leds, _ = lit
    began = time.monotonic()
    leds.stream([picture(48)] * 4, fps=10)
    assert time.monotonic() - began >= 0.3


def test_float_levels_are_rounded():
    with connect("sim") as leds:
        leds[:4] = np.array([0.4, 0.6, 2047.75, 4094.9], np.float32)
        assert leds[:4].tolist() == [0, 1, 2048, 4095]


def test_saved_settings_come_back_but_only_to_their_own_build(lit):
    leds, _ = lit
    saved = leds.save_settings()
    leds.set_dot_correction(range(48))
    assert leds.save_settings() != saved
    with pytest.raises(ValueError, match="a board of another build"):
        leds.restore_settings(saved._replace(info=replace(saved.info, chips=2)))
    leds.restore_settings(saved)
    assert leds.status().dot_correction == [63] * 48

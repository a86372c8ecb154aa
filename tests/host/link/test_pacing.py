"""Streams over a link whose replies come 16 ms late, in board time."""

import pytest

from tlc59xx.host import connect
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ...rig import needs_compiler, picture, slow

pytestmark = needs_compiler


@slow
@pytest.mark.parametrize(
    ("config", "frames", "least_fps"),
    [
        (Config(chips=40, sclk_hz=15e6, gsclk_hz=15e6), 30, 0.9 * 300_000 / 960),
        (Config(chips=3, sclk_hz="max", gsclk_hz="max", baud=12_000_000), 250, 3000),
    ],
    ids=["the wire is the limit", "the chips are"],
)
def test_a_stream_outruns_the_buffer_and_nothing_is_dropped(config, frames, least_fps):
    board = VirtualBoard(config, fitted=[0])
    with connect(board.port(latency=0.016)) as leds:
        began = board.seconds
        leds.stream(picture(len(leds), seed) for seed in range(frames))
        assert frames / (board.seconds - began - 0.016) > least_fps
        status = leds.status()
    assert (status.damaged_requests, status.resent_requests) == (0, 0)

"""Drawing and filming light."""

import io
import re

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tlc59xx.sim import Light
from tlc59xx.sim.board import recorder
from tlc59xx.sim.board.picture import as_image, as_text
from tlc59xx.sim.board.recorder import Film


def light(*lit, channels=16):
    return Light(0, 4095 * np.isin(np.arange(channels), lit), np.ones(channels))


def test_text_has_a_line_for_each_chip():
    lines = as_text(light(0, 31, channels=32), colour=False)
    assert lines == [f"chip 0  |@@{' ' * 45}|", f"chip 1  |{' ' * 45}@@|"]


def test_layers_stand_side_by_side_and_a_gap_is_never_lit():
    cube = np.array([[[3, -1], [1, 0]], [[4, 5], [6, 15]]])[..., None]
    lines = as_text(light(3, 15), colour=False, arrangement=cube)
    assert lines == ["|@@            |", "|            @@|"]


def test_three_channels_make_one_coloured_spot():
    pixels = np.array([[[[2, 1, 0], [3, 4, 5]]]])
    (line,) = as_text(light(2, 5), colour=True, arrangement=pixels)
    spots = np.array(re.findall(r"48;2;(\d+);(\d+);(\d+)m", line), int)
    assert (spots == 255).tolist() == [[True, False, False], [False, False, True]]
    image = as_image(light(2, 5), arrangement=pixels)
    row = np.asarray(image)[image.height // 2]
    assert (row[[30, 66]] == 255).tolist() == (spots == 255).tolist()


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("shape", [None, (1, 64, 80, 1), (1, 1, 5120, 1), (20, 16, 16, 1)])
def test_large_picture_shrinks_to_the_terminal_and_keeps_a_lone_led(shape, colour):
    arrangement = shape and np.arange(5120).reshape(shape)
    lines = as_text(
        light(777, channels=5120), colour=colour, arrangement=arrangement, room=(79, 21)
    )
    assert len(lines) <= 21
    assert max(len(re.sub("\x1b.*?m", "", line)) for line in lines) <= 79
    assert "".join(lines).count(";255;" if colour else "@") == 1


def durations(film):
    file = io.BytesIO()
    film.save(file)
    return [frame.info["duration"] for frame in ImageSequence.Iterator(Image.open(file))]


@pytest.mark.parametrize("fps", [30, 200])
def test_film_keeps_the_shows_length_at_any_rate(fps):
    film = Film(None)
    for number in range(fps):
        film.add(light(number % 16), number / fps)
    film.run_until(1)
    times = durations(film)
    assert sum(times) == pytest.approx(1000, abs=20)
    assert min(times) >= 20


def test_full_film_takes_no_more(monkeypatch):
    monkeypatch.setattr(recorder, "MAX_FILM_FRAMES", 3)
    film = Film(None)
    for number in range(9):
        film.add(light(number), number)
    assert (film.full, durations(film)) == (True, [1000] * 3)

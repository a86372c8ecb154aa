"""Display, and through it the arithmetic from a picture's values to levels."""

import re
from itertools import permutations

import numpy as np
import pytest
from PIL import Image

from tlc59xx.host import Display

from .stand_ins import FakeLEDs


def shown(picture, *, dither=False, **keys):
    leds = FakeLEDs(dither=dither)
    Display(leds, {"width": len(picture), **keys}).show(picture)
    return leds.levels[: np.size(picture)]


@pytest.mark.parametrize(
    "picture",
    [[0, 51, 255], [0.0, 0.2, 1.0], np.uint8([0, 51, 255]), np.uint16([0, 13107, 65535])],
    ids=["integers", "floats", "uint8", "uint16"],
)
def test_gamma_1_is_proportional_and_full_is_4095(picture):
    assert shown(picture, gamma=1) == [0, 819, 4095]


def test_gamma_is_2_2_unless_given():
    assert shown([128, 255]) == [round(4095 * (128 / 255) ** 2.2), 4095]


def test_cie_lightness_gives_the_standard_luminances():
    levels = shown([0, 0.08, 0.5, 1], gamma="cie", dither=True)
    assert levels == pytest.approx([0, 4095 * 0.008856, 4095 * 0.18419, 4095], rel=1e-4)
    assert max(levels) <= 4095


def test_fractions_are_kept_only_for_a_board_that_dithers():
    assert shown([4], gamma=2, dither=True) == pytest.approx([4095 * 16 / 255**2])
    assert shown([4], gamma=2) == [1]


def test_white_balance_follows_the_colour_and_gains_follow_the_wiring():
    keys = {"pixel": "BGR", "white_balance": [1, 0.8, 0.2], "gains": [1, 1, 0.6]}
    assert shown([[255] * 3], **keys) == [4095 * 0.2, 4095 * 0.8, 4095 * 0.6]


def test_light_plate_gains_drop_the_fraction_even_with_dithering():
    keys = {"gain_format": "lpa", "gains": [0, 211, 255], "dither": True}
    assert shown([255] * 3, **keys) == [4095 >> 8, 4095 * 212 >> 8, 4095]


def test_picture_within_the_supply_is_left_alone():
    assert shown([255, 255, 0], led_ma=20, supply_ma=41) == [4095, 4095, 0]


def test_picture_beyond_the_supply_is_dimmed_evenly_and_rounded_down():
    assert shown([255, 255, 0, 51], gamma=1, led_ma=20, supply_ma=22) == [2047, 2047, 0, 409]


def test_supply_limit_counts_dot_correction_and_each_colours_current():
    keys = {"pixel": "RGB", "led_ma": [30, 15, 15], "dot_correction": 21, "supply_ma": 10}
    assert shown([[255] * 3], dither=True, **keys) == pytest.approx([4095 / 2] * 3)


def test_leds_are_darkened_before_a_limited_supply_gets_new_dot_correction():
    leds = FakeLEDs(16)
    leds.fill(4095)
    Display(leds, {"width": 1, "dot_correction": 63, "led_ma": 20, "supply_ma": 20})
    assert leds.frames == [[0] * 16]


def test_gaps_and_other_channels_stay_dark():
    leds = FakeLEDs(16)
    leds.fill(9)
    Display(leds, {"width": 3, "channels": [5, -1, 2], "dot_correction": [1, 2, 3]}).show([255] * 3)
    assert leds.levels == [0, 0, 4095, 0, 0, 4095] + [0] * 10
    assert leds.correction == [63, 63, 3, 63, 63, 1] + [63] * 10


def test_chip_without_dot_correction_refuses_a_layout_with_it():
    with pytest.raises(ValueError, match="has none; use gains instead"):
        Display(FakeLEDs(max_dot_correction=0), {"width": 1, "dot_correction": 0})


def test_image_is_stretched_with_a_cubes_layers_one_below_another():
    image = Image.new("RGB", (40, 40))
    image.paste("blue", (20, 20, 40, 40))
    leds = FakeLEDs(16)
    display = Display(leds, {"width": 2, "depth": 2, "pixel": "RGB"})
    display.show(image)
    assert display.shape == (2, 1, 2, 3)
    assert leds.levels == [0] * 11 + [4095] + [0] * 4


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (np.zeros((3, 2)), "must have shape (2, 3), not (3, 2)"),
        (np.full((2, 3), 256), "must be a whole number from 0 to 255, not 256"),
        (np.full((2, 3), 255.0), "floats must be from 0 to 1, not 255.0"),
        (np.full((2, 3), np.nan), "floats must be from 0 to 1, not nan"),
    ],
)
def test_bad_picture_is_refused_and_nothing_is_sent(picture, message):
    leds = FakeLEDs()
    with pytest.raises(ValueError, match=re.escape(message)):
        Display(leds, {"width": 3, "height": 2}).show(picture)
    assert leds.frames == []


def pixel(picture, **keys):
    leds = FakeLEDs()
    Display(leds, {"width": 1, "pixel": "RGBW", "gamma": 1, **keys}).show(picture)
    return leds.levels[:4]


def test_rgbw_given_directly_goes_to_the_channels_in_any_order():
    levels = {"R": 819, "G": 1638, "B": 2457, "W": 4095}
    for order in map("".join, permutations("RGBW")):
        assert pixel([[51, 102, 153, 255]], pixel=order) == [levels[each] for each in order]


@pytest.mark.parametrize(
    ("keys", "levels"),
    [
        ({}, [3276, 0, 819, 819]),
        ({"white": "add"}, [4095, 819, 1638, 819]),
        ({"white": "none"}, [4095, 819, 1638, 0]),
        ({"gamma": 2}, [3931, 0, 491, 164]),  # 4095 times 1 - 0.04, 0, 0.16 - 0.04 and 0.04
        ({"white_balance": [1, 1, 1, 1 / 3]}, [3276, 0, 819, 273]),
        ({"led_ma": [10, 10, 10, 50], "supply_ma": 10.001}, [1638, 0, 409, 409]),  # half of 20 mA
    ],
)
def test_white_is_the_light_that_all_three_colours_share(keys, levels):
    assert pixel([[255, 51, 102]], **keys) == levels
    assert pixel(Image.new("RGB", (2, 2), (255, 51, 102)), **keys) == levels


def test_four_values_are_refused_where_there_is_no_white():
    with pytest.raises(ValueError, match=r"must have shape \(1, 1, 3\), not \(1, 4\)"):
        pixel([[1, 2, 3, 4]], pixel="RGB")


def test_rows_that_share_an_output_take_its_dot_correction_from_the_led_that_is_there():
    leds, keys = FakeLEDs(32, rows=2), {"width": 4, "channels": [0, 1, 16, -1]}
    Display(leds, {**keys, "dot_correction": [40, 50, 40, 0]})
    assert leds.correction == ([40, 50] + [63] * 14) * 2
    with pytest.raises(ValueError, match="channels 0 and 16 share an output"):
        Display(leds, {**keys, "dot_correction": [40, 50, 41]})

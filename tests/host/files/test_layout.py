import codecs
import re
from pathlib import Path

import numpy as np
import pytest

from tlc59xx.host import Display
from tlc59xx.host.files.layout import make_layout, read_settings
from tlc59xx.host.files.toml_keys import Settings

from ..stand_ins import FakeLEDs


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(content, name="l.toml"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def channels(**keys):
    return make_layout(Settings(keys)).arrangement.squeeze().tolist()


# The channel at each place of a picture that is three wide and two high.
WIRINGS = [
    ({}, [[0, 1, 2], [3, 4, 5]]),
    ({"serpentine": True}, [[0, 1, 2], [5, 4, 3]]),
    ({"rotate": 90}, [[1, 3, 5], [0, 2, 4]]),
    ({"rotate": 180}, [[5, 4, 3], [2, 1, 0]]),
    ({"rotate": 270}, [[4, 2, 0], [5, 3, 1]]),
    ({"mirror": True}, [[2, 1, 0], [5, 4, 3]]),
    ({"mirror": True, "rotate": 90}, [[5, 3, 1], [4, 2, 0]]),
    ({"mirror": True, "rotate": 180}, [[3, 4, 5], [0, 1, 2]]),
    ({"mirror": True, "rotate": 270}, [[0, 2, 4], [1, 3, 5]]),
    ({"rotate": 90, "serpentine": True}, [[1, 2, 5], [0, 3, 4]]),
    ({"first_channel": 13, "outputs_per_chip": 15}, [[13, 14, 16], [17, 18, 19]]),
    ({"channels": [[7, -1, 3], [0, 40, -1]]}, [[7, -1, 3], [0, 40, -1]]),
    ({"channels": [7, -1, 3, 0, 40, 9], "rotate": 180}, [[9, 40, 0], [3, -1, 7]]),
]


@pytest.mark.parametrize(("keys", "expected"), WIRINGS, ids=str)
def test_wiring_puts_channels_in_their_places(keys, expected):
    assert channels(width=3, height=2, **keys) == expected


@pytest.mark.parametrize("order", ["RGB", "RBG", "GRB", "GBR", "BRG", "BGR"])
def test_colours_take_channels_in_the_given_order(order):
    first = [order.index(colour) for colour in "RGB"]
    assert channels(width=2, pixel=order) == [first, [3 + channel for channel in first]]


def test_rgb_map_may_give_each_pixel_its_first_channel():
    assert channels(width=3, pixel="GRB", channels=[9, -1, 0]) == [[10, 9, 11], [-1] * 3, [1, 0, 2]]


def test_each_layer_of_a_cube_is_wired_alike():
    cube = channels(width=1, height=3, depth=2, pixel="mono", rotate=90)
    assert cube == [[2, 1, 0], [5, 4, 3]]


CLEAN = """version = 1
# Lumière
width = 2
height = 2
serpentine = true
pixel = "mono"
gamma = 2.0
gains = "gains.txt"
dot_correction = 24
"""
FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.encode("cp1252"),
    "crlf and blank rows": CLEAN.replace("\n", "\r\n \r\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "capitals": CLEAN.upper(),
    "decimal comma": CLEAN.replace("2.0", "2,0  # squared"),
    "exponent": CLEAN.replace("24", "2.4e+01"),
    "quoted numbers": CLEAN.replace("2.0", '"2,0"').replace("24", '"24"'),
    "curly quotes": CLEAN.replace('"mono"', "“mono”"),
    "hyphen": CLEAN.replace("dot_", "dot-"),
    "list": CLEAN.replace('"gains.txt"', "[[1, 0.8],\n [0.6, 0.2]]"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_shows_like_the_clean_file(form):
    save("1 0.8\n0.6 0.2", "gains.txt")
    leds = FakeLEDs(16)
    Display(leds, save(FORMS[form])).show([[1.0, 1.0], [1.0, 1 / 3]])
    assert leds.levels[:5] == [4095, 4095 * 0.8, 4095 * 0.6 / 9, 4095 * 0.2, 0]
    assert leds.correction == [24] * 4 + [63] * 12


def test_files_are_found_beside_the_layout():
    Path("plate").mkdir()
    save("left;right\n5;2\n", "plate/map.csv")
    layout = save('version = 1\nwidth = 2\nchannels = "map.csv"', "plate/l.toml")
    assert make_layout(read_settings(layout)).channels.tolist() == [5, 2]


# Each follows the lines `version = 1` and `width = 2`.
REFUSED = {
    "serpentin = true": "line 3: unknown key 'serpentin'; did you mean serpentine?",
    "\nHieght = 2": "line 4: unknown key 'hieght'; did you mean height?",
    "color_order = 'RGB'": "line 3: unknown key 'color_order'; did you mean pixel?",
    "zzz = 1": "line 3: unknown key 'zzz'; the keys are version, width,",
    "[grid]\nheight = 2": "line 3: there are no sections such as 'grid'",
    "WIDTH = 3": "line 3: width is given twice",
    "width = 3": "line 3: 'width = 3' is not TOML: the key is given twice",
    "pixel = RGB": "line 3: 'pixel = RGB' is not TOML: invalid value; put text in \"quotes\"",
    "My matrix": "a line is like key = value, or starts with #",
    "white_balance = 1, 1, 1": "put a list in [brackets]",
    "supply_ma = 2,000": "write a number with no thousands mark",
    'gains = "C:\\my\\g.txt"': "write / in a file's name",
    "a." * 100_000 + "a = 1": "line 3: 'a.a.a.a.a.a.a.a.a.a.a.a.a.a...' is not like key = value",
    "channels = [1,": "line 3: 'channels = [1,' is not TOML",
    "pixel = 'RGBB'": "line 3: pixel must be mono, or the letters of RGB or RGBW in any order",
    "white = 'add'": "line 3: white goes only with a pixel that has one",
    "rotate = 45": "line 3: rotate must be 0, 90, 180 or 270, not 45",
    "mirror = 'x'": "line 3: mirror must be false or true, not 'x'",
    "height = 2.5": "line 3: height must be a whole number from 1 to 65536, not 2.5",
    "height = true": "line 3: height must be a whole number from 1 to 65536, not True",
    "height = 1" + "0" * 400: "line 3: height must be a whole number",
    "height = 65536": "line 2: this makes 131072 LEDs; at most 65536 are allowed",
    "gamma = nan": 'line 3: gamma must be a number from 0.1 to 10, or "cie", not nan',
    "channels = [1, 2, 3]": "line 3: channels has 3 values, but needs 2",
    "channels = [\n4, # a, b\n4]": "line 5, entry 2 of channels: channel 4 is used twice",
    "channels = [0, -2]": "line 3, entry 2 of channels: a channel must be a whole number from -1",
    "channels = [-1, -1]": "line 3: every channel is -1",
    "channels = [0, 1]\nfirst_channel = 4": "line 4: first_channel does not go with channels",
    "channels = " + "[" * 5000: "lists are nested too deeply",
    "first_channel = 15\noutputs_per_chip = 15": "line 3: channel 15 is OUT15, but outputs_per",
    "gains = [211, 178]": "line 3, entry 1 of gains: a gain must be a number from 0 to 1, not 211",
    "gains = 'gone.txt'": "line 3: gains names 'gone.txt', but there is no such file",
    "gains = ''": "line 3: gains names '.', but there is no such file",
    "led_ma = '20 mA'\nsupply_ma = 9": "line 3: led_ma must be a number from 0.001 to 100000, not",
    "pixel = 'RGB'\nwhite_balance = [1, 0,8, 1]": "line 4: white_balance has 4 values, but needs 3",
    "supply_ma = 500": "line 3: supply_ma limits nothing without led_ma",
    "dot_correction = 64": "line 3: dot correction must be a whole number from 0 to 63, not 64",
    "first_channel = 47": "uses channel 48, but the board has only 0 to 47",
}


@pytest.mark.parametrize("text", REFUSED, ids=lambda text: text[:30])
def test_wrong_layout_is_refused_in_one_line_and_changes_nothing(text):
    leds = FakeLEDs()
    with pytest.raises(ValueError, match=r"\Al\.toml[^\n]{1,300}\Z") as error:
        Display(leds, save(f"version = 1\nwidth = 2\n{text}\n"))
    assert REFUSED[text] in str(error.value)
    assert (leds.frames, leds.correction) == ([], None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("width = 2", ": version is missing; make `version = 1` the first line"),
        ("verson = 1", ", line 1: unknown key 'verson'; did you mean version?"),
        ("version = 2\nnew = 1", ", line 1: this is layout version 2; upgrade tlc59xx"),
        ("version = 1", ": width is missing"),
        ("#" * (2**20 + 1), ": has 1048577 bytes; at most 1048576 are allowed"),
        (b"PK\x03\x04", ", line 1: byte 0x03 is binary data; save the layout as plain text"),
    ],
    ids=range(6),
)
def test_file_that_is_no_layout_of_this_version_is_refused(content, message):
    with pytest.raises(ValueError, match=re.escape(f"l.toml{message}")):
        make_layout(read_settings(save(content)))


def test_channel_used_twice_in_a_table_is_found_there():
    save("0 1\n2 1", "map.txt")
    with pytest.raises(ValueError, match=r"map\.txt, line 2, column 2: channel 1 is used twice"):
        channels(width=4, channels="map.txt")


def test_python_may_give_arrays_and_ranges():
    assert channels(width=np.int64(3), channels=range(2, -1, -1), gains=np.ones(3)) == [2, 1, 0]

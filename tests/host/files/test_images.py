import io
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps, PngImagePlugin

from tlc59xx.host.files import images
from tlc59xx.host.files.layout import make_layout
from tlc59xx.host.files.toml_keys import Settings

PAIR = make_layout(Settings({"width": 2}))
FULL = 65535


def encoded(image, kind="PNG", **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def grey(*values):
    return Image.fromarray(np.uint8([values]))


def animation(kind, durations):
    first, *rest = (grey(value, 255) for value in (0, 51, 102))
    return encoded(first, kind, save_all=True, append_images=rest, duration=durations)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "p.png").write_bytes(content)
        program = images.read_image(tmp_path / "p.png", PAIR)
        return [frame.tolist() for frame in program.frames()], program.seconds

    return read


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA"])
def test_every_mode_gives_the_same_values(read, mode):
    assert read(encoded(grey(0, 255).convert(mode)))[0] == [[0, FULL]]


@pytest.mark.parametrize("kind", ["GIF", "BMP", "JPEG", "WEBP"])
def test_format_is_found_from_the_contents(read, kind):
    assert read(encoded(grey(255, 255), kind, lossless=True))[0] == [[FULL, FULL]]


def test_sixteen_bit_grey_keeps_its_depth(read):
    assert read(encoded(Image.fromarray(np.uint16([[300, 40000]]))))[0] == [[300, 40000]]


def test_larger_picture_is_averaged(read):
    assert read(encoded(grey(0, 102, 255, 255)))[0] == [[FULL / 5, FULL]]


def test_what_is_transparent_is_dark(read):
    image = Image.fromarray(np.uint8([[[255, 255, 255, 0], [255, 255, 255, 51]]]))
    assert read(encoded(image))[0] == [[0, FULL / 5]]


def test_photograph_is_turned_upright(read):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 3  # upside down
    assert read(encoded(grey(0, 255), exif=exif))[0] == [[FULL, 0]]


@pytest.mark.parametrize("kind", ["GIF", "PNG"])
def test_animation_has_each_frames_time_and_a_tenth_of_a_second_for_none(read, kind):
    frames, seconds = read(animation(kind, [40, 0, 1500]))
    assert frames == [[0, FULL], [FULL / 5, FULL], [FULL * 2 / 5, FULL]]
    assert seconds == [0.04, 0.1, 1.5]


def test_text_named_duration_is_no_time(read):
    text = PngImagePlugin.PngInfo()
    text.add_text("duration", "long")
    assert read(encoded(grey(0, 0), pnginfo=text))[1] == [0.1]


def claiming(side):
    """A PNG whose header says that it is this wide and high."""
    png = encoded(grey(0, 0))
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    return png[:12] + header + zlib.crc32(header).to_bytes(4) + png[33:]


NOISE = Image.fromarray(np.random.default_rng(0).integers(256, size=(64, 64), dtype=np.uint8))
REFUSED = {
    "is not a PNG, GIF, JPEG, BMP or WebP picture": b"1,2,3\n",
    "the picture is damaged": encoded(NOISE)[:2000],
    "has 100000000 pixels; at most 80000000 are allowed": claiming(10_000),
    "has 3600000000 pixels; at most 80000000 are allowed": claiming(60_000),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_picture_is_refused(read, message):
    with pytest.raises(ValueError, match=rf"p\.png: {message}"):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_FRAMES", "3 frames"), ("MAX_TOTAL_PIXELS", "6 pixels in all")]
)
def test_long_animation_is_refused(read, monkeypatch, limit, message):
    monkeypatch.setattr(images, limit, 2)
    with pytest.raises(ValueError, match=f"has {message}"):
        read(animation("GIF", 40))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
def test_shrinking_in_strips_is_like_turning_and_shrinking_the_whole(
    tmp_path, monkeypatch, kind, orientation
):
    monkeypatch.setattr("tlc59xx.host.files.animation.STRIP_PIXELS", 200)
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    NOISE.crop((0, 0, 45, 21)).save(tmp_path / "p.png", kind, exif=exif)
    layout = make_layout(Settings({"width": 6, "height": 30}))
    (ours,) = images.read_image(tmp_path / "p.png", layout).frames()
    with Image.open(tmp_path / "p.png") as image:
        whole = ImageOps.exif_transpose(image).convert("L").resize((6, 30), Image.Resampling.BOX)
    assert abs(ours / 257 - np.ravel(whole)).max() <= (orientation > 4)  # the order of rounding


def test_faults_in_a_jpegs_metadata_do_not_matter(read):
    # Upside down, with a GPS directory beyond the end; then a colour profile that is cut short.
    entries = struct.pack(">2HIH2x2H2I", 0x112, 3, 1, 3, 0x8825, 4, 1, 9999)
    segments = {0xE1: b"Exif\0\0MM\0*\0\0\0\x08\0\2" + entries + bytes(4), 0xE2: b"ICC_PROFILE\0"}
    extra = b"".join(bytes([255, n, 0, len(data) + 2]) + data for n, data in segments.items())
    jpeg = encoded(grey(*[0] * 8, *[255] * 8), "JPEG", quality=100)
    assert read(jpeg[:2] + extra + jpeg[2:])[0] == [[FULL, 0]]


def test_large_png_is_never_held_whole(read):
    content = encoded(Image.new("RGBA", (4000, 2000), (255, 255, 255, 51)), compress_level=1)
    tracemalloc.start()
    try:
        assert read(content)[0] == [[FULL / 5] * 2]
        assert tracemalloc.get_traced_memory()[1] < 4000 * 2000 * 4 / 2
    finally:
        tracemalloc.stop()


def test_running_out_of_memory_is_not_called_damage(read, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(Image, "frombytes", exhausted)
    with pytest.raises(OSError, match="too little memory"):
        read(encoded(grey(0, 0)))

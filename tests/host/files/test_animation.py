"""Our frames against FFmpeg's, whose decoders share nothing with ours or with Pillow's."""

import io
import zlib

import av
import numpy as np
import pytest
from PIL import Image

from tlc59xx.host.files import animation
from tlc59xx.host.files.images import read_image
from tlc59xx.host.files.layout import make_layout
from tlc59xx.host.files.toml_keys import Settings

from .pictures import CLEAR, RESTORE, SAMPLES, Frame, chunk, gif, png

SEEDS = range(40)
FORMS = [(0, depth) for depth in (1, 2, 4, 8, 16)] + [(3, depth) for depth in (1, 2, 4, 8)]
FORMS += [(kind, depth) for kind in (2, 4, 6) for depth in (8, 16)]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "STRIP_PIXELS", 40)  # so that small pictures have several

    def read(data, width, height=1, pixel="RGB"):
        """Frames of values from 0 to 1, and their times."""
        (tmp_path / "p.png").write_bytes(data)
        layout = make_layout(Settings({"width": width, "height": height, "pixel": pixel}))
        program = read_image(tmp_path / "p.png", layout)
        frames = np.array(list(program.frames())).reshape(len(program), height, width, -1)
        return frames / 65535, program.seconds

    return read


def ffmpeg(data, form):
    """Each frame over black. Its scaler is not exact, so the decoder's own samples are taken."""
    frames, seconds = [], []
    with av.open(io.BytesIO(data), format=form) as container:
        for frame in container.decode():
            frames.append(_over_black(frame))
            seconds.append(float(frame.duration * frame.time_base))
    return np.array(frames), seconds


def _over_black(frame):
    name, plane = frame.format.name, frame.planes[0]
    rows = np.frombuffer(plane, np.uint8).reshape(frame.height, plane.line_size)
    if name == "monob":
        pixels = np.unpackbits(rows, axis=1)[:, : frame.width, None] / 1
    elif name == "pal8":
        pixels = np.frombuffer(frame.planes[1], np.uint8).reshape(-1, 4)[rows[:, : frame.width]]
        pixels = pixels / 255
    else:
        count, wide = len(frame.format.components), name.endswith("be")
        rows = rows.view(">u2") / 65535 if wide else rows / 255
        pixels = rows[:, : frame.width * count].reshape(frame.height, frame.width, count)
    if pixels.shape[2] in (2, 4):
        pixels = pixels[..., :-1] * pixels[..., -1:]
    pixels = pixels[..., ::-1] if name in ("bgra", "pal8") else pixels
    return np.broadcast_to(pixels, (frame.height, frame.width, 3))


def samples(rng, height, width, kind, depth):
    """Half of them from a few values, so that the extremes and the transparent colour occur."""
    shape = height, width, SAMPLES[kind]
    few = rng.choice([0, 1, 2**depth - 1], shape)
    return np.where(rng.random((height, width, 1)) < 0.5, few, rng.integers(2**depth, size=shape))


def colour_chunks(rng, kind, depth):
    if kind == 3:
        alphas = chunk(b"tRNS", rng.bytes(rng.integers(1, 2**depth + 1)))
        return chunk(b"PLTE", rng.bytes(3 << depth)) + alphas * rng.integers(2)
    # FFmpeg ignores the transparent grey of a 1-bit picture, and does not scale it at 2 or 4 bits.
    keyed = kind in (0, 2) and depth >= 8 and rng.integers(2)
    return chunk(b"tRNS", b"\0\1" * SAMPLES[kind]) * keyed


def box(rng, width, height):
    left, top = int(rng.integers(width)), int(rng.integers(height))
    return left, top, rng.integers(width - left) + 1, rng.integers(height - top) + 1


@pytest.mark.parametrize(("kind", "depth"), FORMS)
def test_png_of_every_colour_type_and_depth_is_as_ffmpeg_reads_it(read, kind, depth):
    for seed in SEEDS[:12]:
        rng = np.random.default_rng([seed, kind, depth])
        width, height = rng.integers(1, 21, 2).tolist()
        frames = [Frame(samples(rng, height, width, kind, depth))]
        extra = colour_chunks(rng, kind, depth)
        data = png(frames, kind, depth, extra=extra, interlaced=seed % 2, seed=seed)
        error = abs(read(data, width, height)[0] - ffmpeg(data, "png_pipe")[0]).max()
        assert error <= 0.501 / (65535 if depth == 16 else 255), seed


@pytest.mark.parametrize(("kind", "depth"), [(6, 8), (4, 8), (2, 8), (0, 8), (6, 16), (4, 16)])
def test_apng_with_every_disposal_and_blend_is_as_ffmpeg_reads_it(read, kind, depth):
    for seed in SEEDS:
        rng = np.random.default_rng([seed, kind, depth])
        width, height = rng.integers(1, 13, 2).tolist()
        cover = samples(rng, height, width, kind, depth) if seed % 2 else None
        frames = []
        for number in range(5):
            left, top, across, down = box(rng, width, height) if number else (0, 0, width, height)
            pixels = samples(rng, down, across, kind, depth)
            disposal, blend = rng.integers(3), rng.integers(2)
            # FFmpeg does not blend 16 bits, nor a frame of full size that is cleared afterwards.
            if depth == 16 or (across, down, disposal) == (width, height, CLEAR):
                blend = 0
            frames.append(Frame(pixels, left, top, disposal, blend, rng.integers(2, 99)))
        data = png(frames, kind, depth, cover=cover, interlaced=seed % 3 == 0, seed=seed)
        (ours, seconds), (theirs, their_seconds) = read(data, width, height), ffmpeg(data, "apng")
        # FFmpeg rounds down at each blend.
        assert abs(ours - theirs).max() <= (3 / 255 if depth == 8 else 1 / 65535), seed
        assert seconds == pytest.approx(their_seconds)


def test_gif_with_every_disposal_is_as_ffmpeg_reads_it(read):
    for seed in range(5 * len(SEEDS)):
        rng = np.random.default_rng(seed)
        width, height = rng.integers(1, 21, 2).tolist()
        frames = []
        for _ in range(5):
            left, top, across, down = box(rng, width, height)
            pixels, transparent = rng.integers(16, size=(down, across)), rng.choice([None, 0, 7])
            frame = Frame(pixels, left, top, rng.integers(3), 0, rng.integers(2, 99), transparent)
            colours = rng.bytes(48) * rng.integers(2)
            frames.append(frame._replace(colours=colours, interlaced=rng.integers(2)))
        # FFmpeg shows the background colour, where browsers show nothing: so it is black here.
        data = gif(width, height, bytes(3) + rng.bytes(45), frames)
        (ours, seconds), (theirs, their_seconds) = read(data, width, height), ffmpeg(data, "gif")
        assert abs(ours - theirs).max() < 1e-9, seed
        assert seconds == pytest.approx(their_seconds)


def row(*pixels):
    return np.array(pixels).reshape(1, len(pixels), -1)


WHITE, NOTHING, HALF = (255,) * 4, (255, 255, 255, 0), (255, 255, 255, 128)
GREYS = bytes(17 * index for index in range(16) for _ in "RGB")
#: Where FFmpeg is no judge, and where Pillow alone goes wrong. The values are of two pixels.
BY_HAND = {
    "cover": (png([Frame(row(WHITE), 1, blend=1)], 6, 8, cover=row(WHITE, WHITE)), [[0, 1]]),
    "restore": (
        png(
            [Frame(row(1, 1), disposal=CLEAR), Frame(row(1), 0, 0, RESTORE), Frame(row(1), 1)], 0, 1
        ),
        [[1, 1], [1, 0], [0, 1]],
    ),
    "blend": (
        png([Frame(row((0, 0, 0, 255), WHITE)), Frame(row(HALF, NOTHING), 0, 0, CLEAR, 1)], 6, 8),
        [[0, 1], [128 / 255, 1]],
    ),
    "blend, 16 bits": (
        png([Frame(row((500, 65535), (9, 0))), Frame(row(*[(1000, 13107)] * 2), blend=1)], 4, 16),
        [[500 / 65535, 0], [600 / 65535, 200 / 65535]],
    ),
    "blend, palette": (
        png(
            [Frame(row(15, 3)), Frame(row(0, 1), blend=1)],
            *(3, 4),
            extra=chunk(b"PLTE", GREYS) + chunk(b"tRNS", b"\0"),
        ),
        [[1, 0.2], [1, 1 / 15]],
    ),
    **{
        f"transparent grey, {depth} bits": (
            png([Frame(row(1, 2**depth - 2))], 0, depth, extra=chunk(b"tRNS", b"\0\1")),
            [[0, 1 - 1 / (2**depth - 1)]],
        )
        for depth in (1, 2, 4, 16)
    },
    "opaque, then clear": (
        gif(2, 1, GREYS, [Frame(row(15, 15), disposal=CLEAR), Frame(row(9, 6), transparent=9)], 15),
        [[1, 1], [0, 0.4]],
    ),
    "small first frame": (gif(2, 1, GREYS[::-1], [Frame(row(12), 1)]), [[0, 0.2]]),
    "frame beyond the edge": (
        gif(2, 1, GREYS, [Frame(row(3, 3)), Frame(row(6, 9), 1), Frame(row(9), 5, 5)])[:-1],
        [[0.2, 0.2], [0.2, 0.4], [0.2, 0.4]],
    ),
    "large and broken metadata": (
        png(
            [Frame(row(51, 255))],
            *(0, 8),
            extra=chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(2**22)))
            + chunk(b"eXIf", b"nonsense")
            + chunk(b"iCCP", b"")[:-4]
            + b"oops",
        ),
        [[0.2, 1]],
    ),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_frames_are_as_the_standards_say(read, case):
    data, frames = BY_HAND[case]
    assert read(data, 2, pixel="mono")[0][:, 0, :, 0] == pytest.approx(np.array(frames), abs=1e-9)


def test_animated_webp_has_each_frame_and_its_time(read):
    file, (first, second) = io.BytesIO(), (Image.new("RGBA", (1, 1), c) for c in (WHITE, HALF))
    first.save(
        file, "WEBP", save_all=True, append_images=[second], duration=[40, 70], lossless=True
    )
    frames, seconds = read(file.getvalue(), 1, pixel="mono")
    assert (frames.ravel().tolist(), seconds) == ([1, 128 / 255], [0.04, 0.07])


@pytest.mark.parametrize("case", ["blend", "opaque, then clear"])
def test_cut_or_changed_file_is_read_or_refused_and_a_png_is_never_misread(read, case):
    data, frames = BY_HAND[case]
    for at in range(1, len(data)):
        for broken in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
            try:
                got = read(broken, 2, pixel="mono")[0][:, 0, :, 0]
            except ValueError:
                continue
            assert case != "blend" or got == pytest.approx(np.array(frames)), at

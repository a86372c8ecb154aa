"""Pictures and animations, brought to a layout's size."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from .layout import Layout
from .program import Program
from .text import open_file

MAX_IMAGE_BYTES = 2**28
MAX_PIXELS = 80_000_000
MAX_FRAMES = 50_000
#: Of all frames together.
MAX_TOTAL_PIXELS = 2_000_000_000

_SUFFIXES = (".png", ".apng", ".gif", ".jpg", ".jpeg", ".bmp", ".webp")
_FORMATS = ("PNG", "GIF", "JPEG", "BMP", "WEBP")
_FULL = 2**16 - 1
#: Browsers show a frame of 10 ms or less for 100 ms, and animations are made to suit them.
_UNSET_MS, _DEFAULT_MS = 10, 100


def is_image(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def image_values(image: Image.Image, layout: Layout) -> np.ndarray:
    """``image`` stretched over the layout, as flat uint16 values. What is transparent is dark."""
    image = ImageOps.exif_transpose(image)
    colours = layout.values_per_pixel[0]
    if image.mode.startswith("I;16"):  # Pillow's own conversion would clip it to 8 bits
        grey = Image.fromarray(np.asarray(image, np.float32))
        values = np.rint(np.asarray(grey.resize(layout.size, Image.Resampling.BOX)))
        return values.astype(np.uint16).repeat(colours)
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image.convert("RGBA"))
    image = image.convert("RGB" if colours == 3 else "L").resize(layout.size, Image.Resampling.BOX)
    return np.asarray(image, np.uint16).ravel() * (_FULL // 255)


def read_image(path: str | os.PathLike[str], layout: Layout) -> Program:
    """Every frame's ``image_values``, and its time if the file is an animation."""
    path = Path(path)
    seconds = []

    def frames(image: Image.Image, count: int) -> Iterator[np.ndarray]:
        for number in range(count):
            with _decoding(path):
                image.seek(number)
            _check_size(path, image, count, layout)  # a GIF's frame can enlarge it
            with _decoding(path):
                values = image_values(image, layout)
            ms: Any = image.info.get("duration")  # or any text that a PNG files under that name
            timed = isinstance(ms, int | float) and ms > _UNSET_MS
            seconds.append((ms if timed else _DEFAULT_MS) / 1000)
            yield values[np.newaxis]

    with open_file(path, MAX_IMAGE_BYTES) as file:
        with _decoding(path):
            image = Image.open(file, formats=_FORMATS)
            # A camera's JPEG may hold previews and depth maps, which are no animation.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        program = Program(frames(image, count), None)
    program.seconds = seconds
    return program


def _check_size(path: Path, image: Image.Image, count: int, layout: Layout) -> None:
    pixels = image.width * image.height
    for amount, what, limit in (
        (pixels, "pixels", MAX_PIXELS),
        (count, "frames", MAX_FRAMES),
        (count * max(pixels, len(layout.sources)), "pixels in all its frames", MAX_TOTAL_PIXELS),
    ):
        if amount > limit:
            raise ValueError(f"{path}: has {amount} {what}; at most {limit} are allowed")


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnidentifiedImageError:
        raise ValueError(f"{path}: is not a PNG, GIF, JPEG, BMP or WebP picture") from None
    except Image.DecompressionBombError:
        raise ValueError(f"{path}: has too many pixels; at most {MAX_PIXELS} are allowed") from None
    except Exception as error:  # Pillow's decoders raise anything from IndexError to SyntaxError
        raise ValueError(f"{path}: the picture is damaged: {error}") from None

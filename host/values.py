"""Levels and dot correction: checked on the way in, packed on the way out."""

import numpy as np
from numpy.typing import ArrayLike

from ..spec.chip import MAX_LEVEL


def whole_numbers(values: ArrayLike, what: str, maximum: int) -> np.ndarray:
    """``values`` as uint16, or a ValueError that names the first one that does not fit."""
    return _checked(values, f"{what} must be a whole number", maximum, True).astype(np.uint16)


def scaled_levels(levels: ArrayLike, scale: int) -> np.ndarray:
    """``levels`` times ``scale``, to the nearest."""
    checked = _checked(levels, "level must be a number", MAX_LEVEL, False)
    if checked.dtype.kind in "iu":  # the usual frame, which needs no rounding
        return checked.astype(np.uint16) * np.uint16(scale)
    return np.rint(checked.astype(float) * scale).astype(np.uint16)


def _checked(values: ArrayLike, rule: str, maximum: int, whole: bool) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        right = (array >= 0) & (array <= maximum)
        wrong = list(array[~(right & (array == array.round()) if whole else right)][:1])
    else:  # text, None, booleans, or integers too large for NumPy
        wrong = [v for v in array.ravel().tolist() if type(v) is not int or not 0 <= v <= maximum]
    if len(wrong):
        value = np.asarray(wrong[0]).tolist()
        raise ValueError(f"{rule} from 0 to {maximum}, not {value!r}")
    return array


def pack(values: np.ndarray) -> bytes:
    """An even number of 12-bit values, two in three bytes, high bits first."""
    first, second = values[0::2], values[1::2]
    packed = np.stack([first >> 4, first << 4 | second >> 8, second], axis=1)
    return packed.astype(np.uint8).tobytes()


def unpack(data: bytes) -> np.ndarray:
    high, middle, low = np.frombuffer(data, np.uint8).astype(np.uint16).reshape(-1, 3).T
    return np.stack([high << 4 | middle >> 4, (middle & 15) << 8 | low], axis=1).ravel()

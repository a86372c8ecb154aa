"""Light programs, checked whole before any value is handed out."""

import os
import struct
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...spec.chip import MAX_LEVEL
from .calibration import Quantity
from .table import read_rows
from .text import open_file

MAX_PROGRAM_BYTES = 2**30
MAX_LPF_CHANNELS = 65536

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
# Version, channels, step in ms, steps, and four reserved words.
_LPF_HEADER = struct.Struct("<4I16x")
_LPF_VERSION = 1
_LEVEL = np.dtype("<u2")


class Program:
    """Frames of ``channels`` levels, ``step_seconds`` apart (None if the file does not say).

    They wait in a temporary file: memory stays flat, and saving over the original while it
    plays cannot slip in levels that were never checked.
    """

    def __init__(self, blocks: Iterable[np.ndarray], step_seconds: float | None) -> None:
        """Each of ``blocks`` holds whole frames, one a row."""
        self.step_seconds = step_seconds
        #: Each frame's own time, in place of one step for all.
        self.seconds: list[float] | None = None
        self.channels = 0
        self._length = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the program
        weakref.finalize(self, self._file.close)
        for block in blocks:
            self._file.write(block.astype(np.uint16).tobytes())
            self._length += block.shape[0]
            self.channels = block.shape[1]
        self._file.flush()

    def __len__(self) -> int:
        return self._length

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """Yields the frames of the slice ``[start:stop]``, each a new uint16 array."""
        for index in range(self._length)[start:stop]:
            frame = np.empty(self.channels, np.uint16)
            self._file.seek(index * frame.nbytes)
            self._file.readinto(frame.data)
            yield frame


def read_program(path: str | os.PathLike[str]) -> Program:
    """Reads a Light Plate Apparatus ``.lpf`` file, or a text table with one frame a row."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _TABLE_SUFFIXES:
        return Program(_table_frames(path), None)
    with open_file(path, MAX_PROGRAM_BYTES) as file:
        if suffix != ".lpf":
            raise ValueError(
                f"{path}: the name must end in {', '.join(_TABLE_SUFFIXES)}, .lpf or a picture's "
                "extension, such as .png or .gif" + (f", not {path.suffix}" if suffix else "")
            )
        channels, step_ms, steps = _lpf_header(path, file)
        return Program(_lpf_frames(path, file, channels, steps), step_ms / 1000)


def _table_frames(path: Path) -> Iterator[np.ndarray]:
    first = None
    for row in read_rows(path, MAX_PROGRAM_BYTES):
        first = first or row
        if len(row.cells) != len(first.cells):
            raise ValueError(
                f"{path}, line {row.line}: every row needs as many values as line {first.line}, "
                f"which has {len(first.cells)}, not {len(row.cells)}"
            )
        yield Quantity("level", 0, MAX_LEVEL).check(path, row)[np.newaxis]


def _lpf_header(path: Path, file: BinaryIO) -> tuple[int, int, int]:
    """Returns the channels, the step in ms and the steps."""
    size = os.fstat(file.fileno()).st_size
    if size < _LPF_HEADER.size:
        raise ValueError(
            f"{path}: truncated: has {size} bytes, but an .lpf header needs {_LPF_HEADER.size}"
        )
    version, channels, step_ms, steps = _LPF_HEADER.unpack(file.read(_LPF_HEADER.size))
    if version != _LPF_VERSION:
        raise ValueError(f"{path}: .lpf version must be {_LPF_VERSION}, not {version}")
    if not 1 <= channels <= MAX_LPF_CHANNELS:
        raise ValueError(f"{path}: channels must be from 1 to {MAX_LPF_CHANNELS}, not {channels}")
    if step_ms == 0:
        raise ValueError(f"{path}: a step must last at least 1 ms, not 0")
    if steps == 0:
        raise ValueError(f"{path}: steps must be at least 1, not 0")
    needed = _LPF_HEADER.size + steps * channels * _LEVEL.itemsize
    if size != needed:
        raise ValueError(
            f"{path}: {'truncated' if size < needed else 'too long'}: has {size} bytes, "
            f"but {steps} steps of {channels} channels need {needed}"
        )
    return channels, step_ms, steps


def _lpf_frames(path: Path, file: BinaryIO, channels: int, steps: int) -> Iterator[np.ndarray]:
    block_steps = MAX_LPF_CHANNELS // channels
    for start in range(0, steps, block_steps):
        size = min(block_steps, steps - start) * channels * _LEVEL.itemsize
        data = file.read(size)
        if len(data) != size:
            raise ValueError(f"{path}: the file became shorter while it was being read")
        block = np.frombuffer(data, _LEVEL).reshape(-1, channels)
        if block.max() > MAX_LEVEL:
            step, channel = np.argwhere(block > MAX_LEVEL)[0]
            raise ValueError(
                f"{path}, step {start + step}, channel {channel}: level must be from 0 to "
                f"{MAX_LEVEL}, not {block[step, channel]}"
            )
        yield block

"""Value change dumps, from simulators and from sigrok."""

import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..stretch import UNKNOWN, Rows, all_unknown
from .chunked import CHUNK_BYTES, Text, chunks, decode
from .source import Signal, Source, read_rate

MAX_HEADER_BYTES = 16 << 20
#: Wider vectors are data, not pins.
MAX_WIDTH = 32
MAX_DEPTH = 100

_UNITS_NS = {b"s": 1e9, b"ms": 1e6, b"us": 1e3, b"ns": 1.0, b"ps": 1e-3, b"fs": 1e-6}
_OTHER, _TIME, _KEYWORD, _SCALAR, _VECTOR = range(5)
_KINDS = np.zeros(256, np.uint8)
for _kind, _first in enumerate((b"#", b"$", b"01xXzZuUwWlLhH-", b"bBrRsS"), _TIME):
    _KINDS[list(_first)] = _kind
_COMMENT = re.compile(rb"\$comment\s.*?(\$end|\Z)", re.S)


class VCD(Source):
    def __init__(self, file: BinaryIO, sample_hz: float | None) -> None:
        self._file, self.signals = file, []
        start = file.tell()
        head = file.read(MAX_HEADER_BYTES)
        if not (end := re.search(rb"\$enddefinitions\s+\$end", head)):
            raise ValueError(f"has no $enddefinitions in its first {MAX_HEADER_BYTES >> 20} MB")
        file.seek(start + end.end())
        self._line = 1 + head.count(b"\n", 0, end.end())
        scope: list[str] = []
        for declaration in re.split(rb"\$end(?!\S)", head[: end.start()]):
            keyword, *words = declaration[declaration.find(b"$") :].split() or [b""]
            if keyword == b"$scope":
                scope.append(decode(b" ".join(words[1:])))
                if len(scope) > MAX_DEPTH:
                    raise ValueError(f"has scopes more than {MAX_DEPTH} deep")
            elif keyword == b"$upscope":
                del scope[-1:]
            elif keyword == b"$var":
                self._declare(words, tuple(scope))
            elif keyword == b"$timescale":
                scale = re.fullmatch(rb"([1-9]\d{0,8}(?:\.\d+)?)([munpf]?s)", b"".join(words))
                if not scale:
                    raise ValueError(f"{decode(b' '.join(words))!r} is not a timescale")
                self.rounding_ns = float(scale[1]) * _UNITS_NS[scale[2]]
            elif rate := re.search(rb"channels at ([\d.]+ ?[kMG]?Hz)", declaration):
                self.sample_hz = read_rate(decode(rate[1]))
        if not self.rounding_ns:
            raise ValueError("has no $timescale")
        self.sample_hz = sample_hz or self.sample_hz

    def _declare(self, words: list[bytes], scope: tuple[str, ...]) -> None:
        if len(words) < 4 or not re.fullmatch(rb"\d{1,9}", words[1]):
            raise ValueError(f"has a bad $var: {decode(b' '.join(words))[:40]!r}")
        kind, width, code = words[0], int(words[1]), words[2]
        if kind in (b"real", b"string", b"parameter") or width > MAX_WIDTH or len(code) > 8:
            return
        key, name = int.from_bytes(code, "little"), decode(b" ".join(words[3:])).lstrip("\\")
        left, right = width - 1, 0
        if span := re.search(r" ?\[(\d+):(\d+)\]$", name):
            name, left, right = name[: span.start()], int(span[1]), int(span[2])
        name = name.replace(" [", "[")
        for bit in range(width):
            index = f"[{right + bit if left >= right else right - bit}]" * (width > 1)
            self.signals.append(Signal(name + index, (key, bit), scope))

    def rows(self, signals: Sequence[Signal]) -> Iterator[Rows]:
        self._tick, self._word = -1, all_unknown(len(signals))
        unfinished = b""
        for data, line, done in chunks(self._file, self._line):
            self.done = done
            line -= unfinished.count(b"\n")
            data, unfinished = unfinished + data, b""
            if b"$" in data and b"$comment" in data:
                data, unfinished = _without_comments(data)
            rows, value = self._read(Text(data, line), signals)
            unfinished = value + unfinished
            if len(unfinished) > CHUNK_BYTES:
                raise ValueError(f"has a $comment with no $end, after line {line}")
            yield rows

    def _read(self, text: Text, signals: Sequence[Signal]) -> tuple[Rows, bytes]:
        """Also returns a vector's value, if its identifier is yet to come."""
        printing = text.bytes > ord(" ")
        bounds = np.flatnonzero(printing[1:] != printing[:-1]) + 1
        starts, ends = bounds[0::2], bounds[1::2]
        kinds = _KINDS.take(text.bytes[starts])

        # An identifier may start with any character. In a run of words that look like vectors'
        # values, every second one is therefore an identifier.
        vectors = np.flatnonzero(kinds == _VECTOR)
        run_starts = np.maximum.accumulate(np.where(np.diff(vectors, prepend=-2) > 1, vectors, 0))
        vectors = vectors[(vectors - run_starts) % 2 == 0]
        unfinished = b""
        if len(vectors) and vectors[-1] == len(starts) - 1:
            unfinished, vectors = text.data[starts[-1] : ends[-1]] + b"\n", vectors[:-1]
        kinds[vectors + 1] = _VECTOR
        text.require(kinds != _OTHER, starts, "is not a time or a change")

        is_time = kinds == _TIME
        at = np.flatnonzero(is_time)
        ticks = np.append(self._tick, text.integers(starts[at] + 1, ends[at]))
        text.require(np.diff(ticks) >= 0, starts[at], "goes back in time")
        row_of = np.cumsum(is_time, dtype=np.int32)

        scalars = np.flatnonzero(kinds == _SCALAR)
        scalar_keys = text.keys(starts[scalars] + 1, ends[scalars])
        vector_keys = text.keys(starts[vectors + 1], ends[vectors + 1])
        steps = np.zeros(len(ticks), np.int64)
        steps[0] = self._word
        for n, (key, bit) in enumerate(signal.place for signal in signals):
            changes = scalars[scalar_keys == np.uint64(key)]
            levels = text.levels(starts[changes])
            if len(wide := vectors[vector_keys == np.uint64(key)]):
                # A short value is extended with 0, or with its first digit if that is x or z.
                first, digit = starts[wide] + 1, ends[wide] - 1 - bit
                more = text.levels(np.maximum(first, digit))
                more[(digit < first) & (more != UNKNOWN)] = 0
                order = np.argsort(np.append(changes, wide), kind="stable")
                changes, levels = np.append(changes, wide)[order], np.append(levels, more)[order]
            step = np.diff(levels.astype(np.int64), prepend=self._word >> 2 * n & 3) * 4**n
            np.add.at(steps, row_of[changes], step)
        words = np.cumsum(steps).astype(np.uint32)
        self._tick, self._word = int(ticks[-1]), int(words[-1])
        skip = int(ticks[0] < 0)  # changes ahead of the first time belong to it
        return Rows(ticks[skip:] * self.rounding_ns, words[skip:]), unfinished


def _without_comments(data: bytes) -> tuple[bytes, bytes]:
    """Keeps the count of lines. Also returns a comment that has not ended."""
    unfinished = b""

    def blank(comment: re.Match[bytes]) -> bytes:
        nonlocal unfinished
        unfinished = b"" if comment[1] else comment[0]
        return b" " + b"\n" * comment[0].count(b"\n")

    return _COMMENT.sub(blank, data), unfinished

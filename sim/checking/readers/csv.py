"""CSV. sigrok's has a row for each sample, and Saleae's has a time and a row for each change."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..stretch import Indices, Rows, Times
from .chunked import MAX_DIGITS, Text, chunks, decode
from .grid import Grid
from .source import NO_RATE, Signal, Source, read_rate

MAX_HEADER_LINES = 100
MAX_HEADER_LINE_BYTES = 1 << 16
NOT_A_CAPTURE = "is not a capture in a known format: VCD, sigrok's .sr or CSV, or Saleae's CSV"

_UNITS_NS = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "ns": 1.0}
_TIME = re.compile(r"time(?: ?[\[(](.*)[\])])?|(samples?|(?:milli|micro|nano|pico)seconds)", re.I)
_NOT_ROWS = re.compile(rb"^(?:;.*|META.*|FRAME-.*|,*)\n", re.M)
_DATE = re.compile(rb"\d{4}-\d\d-\d\dT[\d:]{8}(?:\.(\d{1,9}))?(Z|[+-][\d:]+|)")
_DECIMAL = re.compile(rb"-?\d+\.(\d+)")


class Table(Source):
    def __init__(self, file: BinaryIO, sample_hz: float | None) -> None:
        self._file = file
        listed, line = self._comments()
        stated = self.sample_hz is not None
        self.sample_hz = sample_hz or self.sample_hz
        delimiter = max(",;\t", key=line.decode("latin-1").count)
        # Where semicolons part the columns, a comma is a decimal point.
        self._commas = bytes.maketrans(b"," + delimiter.encode(), b".,")
        text = ",".join(decode(cell) for cell in line.strip(b" \t\r\n,;").split(delimiter.encode()))
        names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]
        if len(names) < 2:
            raise ValueError(NOT_A_CAPTURE)
        time = _TIME.fullmatch(names[0])
        self._timed, self._columns = bool(time), len(names)
        if names[0].isdigit() and set(names[1:]) <= {"0", "1"}:  # no header: it is the first row
            file.seek(-len(line), 1)
            self._line -= 1
            self._timed = len(names) == len(listed) + 1
            names = ["logic"] * len(names)
        self._numbered = names[0].lower() in ("sample", "samples") and not stated
        # Only sigrok states a rate. Its time column is not in seconds, and is not accurate.
        self._counted = stated or bool(listed or "logic" in names or (time and time[2]))
        if self._counted and not self.sample_hz:
            raise ValueError(NO_RATE)
        if not self._timed and not self.sample_hz:
            raise ValueError(f"{NOT_A_CAPTURE}. If each row is a sample, give --sample-rate")
        unit = ((time and time[1]) or "s").lower()
        if unit not in _UNITS_NS:
            raise ValueError(f"has times in {unit!r}, not in {', '.join(_UNITS_NS)}")
        self._unit_ns = _UNITS_NS[unit]
        names = names[self._timed :]
        if "logic" in names:
            names = listed if len(listed) == len(names) else [f"D{n}" for n in range(len(names))]
        self.signals = [Signal(name, (n, 0)) for n, name in enumerate(names, self._timed)]
        self._epoch: np.datetime64 | None = None
        self._count = 0.0
        self._last: float | None = None

    def _comments(self) -> tuple[list[str], bytes]:
        """Returns the channels that they list, and the first line that is not one."""
        listed: list[str] = []
        for self._line in range(2, MAX_HEADER_LINES):
            line = self._file.readline(MAX_HEADER_LINE_BYTES)
            if not line or b"\0" in line or len(line) == MAX_HEADER_LINE_BYTES:
                break
            text = line.strip()
            if rate := re.match(rb"(?:;|META) *samplerate:(.*)", text, re.I):
                self.sample_hz = read_rate(decode(rate[1]))
            elif channels := re.match(rb"; *Channels \(.*?\):(.*)", text):
                listed = [decode(name.strip()) for name in channels[1].split(b",")]
            elif text and not text.startswith((b";", b"META")):
                return listed, line
        raise ValueError(NOT_A_CAPTURE)

    def rows(self, signals: Sequence[Signal]) -> Iterator[Rows]:
        grid = None if self.sample_hz else Grid()
        for data, line, done in chunks(self._file, self._line):
            self.done = done
            text, ends = self._split(data, line)
            if not len(ends):
                continue
            starts = np.append(text.start, ends[:-1, -1] + 1)
            words = np.zeros(len(ends), np.uint32)
            for n, (column, _) in enumerate(signal.place for signal in signals):
                at = ends[:, column - 1] + 1 if column else starts
                text.require(ends[:, column] - at == 1, at, "has a level that is not 0, 1 or X")
                words |= text.levels(at).astype(np.uint32) << 2 * n
            if self._timed and not self._counted:
                times = self._times(text, starts, ends[:, 0])
                text.require(np.diff(times) >= 0, starts[1:], "goes back in time")
            else:
                times = self._sample_times(text, starts, ends[:, 0])
            if grid:
                # The first and last rows mark the capture's ends, which need not be on a sample.
                grid.add(times[1:][words[1:] != words[:-1]], self.rounding_ns)
                self.sample_hz = 1e9 / grid.period_ns if grid.period_ns else None
            yield Rows(times, words)

    def _split(self, data: bytes, line: int) -> tuple[Text, Indices]:
        """Returns where each cell of each row ends."""
        if b";" in data and self._counted:
            data = _NOT_ROWS.sub(b"", data)
        data = data.translate(self._commas, b' \r"')
        if data.endswith(b",\n"):  # a spreadsheet's empty rows
            data = _NOT_ROWS.sub(b"", data)
        for _ in range(2):
            text = Text(data, line)
            ends = np.flatnonzero((text.bytes == ord(",")) | (text.bytes == ord("\n")))
            last = text.bytes.take(ends) == ord("\n")
            whole = np.count_nonzero(last) * self._columns == len(ends)
            if whole and last[self._columns - 1 :: self._columns].all() and data[-2:] != b",\n":
                return text, ends.reshape(-1, self._columns)
            data = _NOT_ROWS.sub(b"", data).replace(b",\n", b"\n")
        breaks = np.flatnonzero(last)
        wrong = breaks[np.argmax(np.diff(breaks, prepend=-1) != self._columns)]
        raise text.error(int(ends[wrong]), f"does not have {self._columns} columns")

    def _sample_times(self, text: Text, starts: Indices, ends: Indices) -> Times:
        assert self.sample_hz
        steps = np.ones(len(starts))
        if self._timed:
            # sigrok adds up a truncated period, in the first of ms, us, ns that is no longer.
            unit = next(u for u in 1000 ** np.arange(7.0) if u >= self.sample_hz)
            period = 1 if self._numbered else unit // self.sample_hz
            times = self._numbers(text, starts, ends)
            gaps = np.diff(times, prepend=times[0] - period if self._last is None else self._last)
            self._last = times[-1]
            if ((gaps > 0) & (gaps % period == 0)).all():
                steps = gaps / period  # rows that repeat the one before may have been left out
            else:
                even = abs(gaps[1:] - gaps[-1]) <= gaps[-1] / 2
                text.require(even, starts[1:], "has a time that does not fit the sample rate")
        samples = self._count + np.cumsum(steps)
        self._count = float(samples[-1])
        return (samples - 1) * (1e9 / self.sample_hz)

    def _times(self, text: Text, starts: Indices, ends: Indices) -> Times:
        if date := _DATE.fullmatch(text.data[starts[0] : ends[0]]):
            self.rounding_ns = 10.0 ** (9 - len(date[1] or b""))
            cells = text.strings(starts, ends - len(date[2]))
            # NumPy is lenient, so hold each to the first one's punctuation.
            shapes = cells.view(np.uint8).reshape(len(cells), -1)
            shapes = np.where(shapes - np.uint8(ord("0")) < 10, 1, shapes)
            text.require((shapes == shapes[0]).all(axis=1), starts, "has a bad time")
            try:
                dates = cells.astype("datetime64[ns]")
            except ValueError:
                raise text.error(starts[0], "or one soon after it has a bad time") from None
            self._epoch = dates[0] if self._epoch is None else self._epoch
            return (dates - self._epoch).astype(np.float64)
        times = self._numbers(text, starts, ends) * self._unit_ns
        # However many digits a file shows, they may all be zeros beyond the nanosecond.
        self.rounding_ns = self.rounding_ns or 1.0
        while self.rounding_ns > 0.005:
            steps = times / self.rounding_ns
            if abs(steps - steps.round()).max() < 0.05:
                break
            self.rounding_ns /= 10
        return times

    def _numbers(self, text: Text, starts: Indices, ends: Indices) -> Times:
        first = _DECIMAL.fullmatch(text.data[starts[0] : ends[0]])
        if first and len(first[1]) <= MAX_DIGITS:
            points = np.maximum(ends - len(first[1]) - 1, starts)
            if (
                (text.bytes.take(points) == ord(".")).all()
                and (points > starts).all()
                and not (b"e" in text.data or b"E" in text.data)
            ):
                minus = text.bytes.take(starts) == ord("-")
                fractions = text.integers(points + 1, ends) / 10 ** len(first[1])
                numbers = text.integers(starts + minus, points) + fractions
                return np.where(minus, -numbers, numbers)
        try:
            numbers = text.strings(starts, ends).astype(np.float64)
        except ValueError:
            raise text.error(starts[0], "or one soon after it has a bad time") from None
        text.require(abs(numbers) < 10.0**MAX_DIGITS, starts, "has a bad time")
        return numbers

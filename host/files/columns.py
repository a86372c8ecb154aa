"""What a table's columns are: channels in order, and perhaps one of times."""

import re

import numpy as np

from .text import quote

#: What ``time_column`` may be, and the seconds in each unit. "none" says that there is none.
TIME_UNITS = {"ms": 0.001, "s": 1.0}
TIME_COLUMNS = (*TIME_UNITS, "none")

NUMBERED_NAME = re.compile(r"([^\W\d]\D*)(\d{1,9})")
_UNIT = r"([\W_]++[^\W\d]*+\W*)?"
_TIME = re.compile(
    r"(t|ms|s|time|times|timestamp|date|datetime|secs?|seconds|msec|millis|milliseconds|minutes"
    rf"|hours|elapsed(.?time)?|zeit|temps|tiempo|tempo|tijd|tid|czas|время|時間|时间|시간){_UNIT}",
    re.I,
)
_DURATION = re.compile(rf"(duration|delay|hold|wait|dauer|durée){_UNIT}", re.I)
_INDEX = re.compile(
    rf"|#|unnamed: \d+|(n|no|nr|id|idx|index|row|step|frame|channel|chip){_UNIT}", re.I
)
_CHANNEL = re.compile(
    r".*\d\W*|[a-h]|[rw]|(.*[\W_])?(red|green|blue|white|amber|yellow|uv|ir|warm|cool|cold|rot"
    r"|rouge|rojo|led|lamp|light|level|out|left|right|top|bottom)([\W_].*)?",
    re.I,
)
_UNITS_IN_NAMES = {
    "ms": "ms msec millis milliseconds",
    "s": "s sec secs seconds",
    "minutes": "min mins minutes",
    "hours": "h hr hrs hours",
    "microseconds": "us µs μs micros microseconds",
}
_ADVICE = "give --time-column ms or s if it has times, or none if it is a channel"


class Columns:
    """Learns from a table's header and rows, and refuses what would shift the channels."""

    def __init__(self, time_column: str | None = None, *, program: bool = False) -> None:
        if time_column not in (None, *TIME_COLUMNS):
            raise ValueError(f"the time column must be ms, s or none, not {time_column!r}")
        self._said, self._program = time_column, program
        #: Which column has the times.
        self.time = 0 if time_column in TIME_UNITS else None
        self._where, self._names = "", list[str]()
        self._rows, self._last, self._rising = 0, np.empty(0), np.empty(0, bool)

    def check_header(self, where: str, names: list[str], width: int) -> bool:
        """Refuses a header that shows column i not to be channel i. False for a mere title."""
        if len(names) != width:
            if _numbered(names):
                raise ValueError(
                    f"{where}: the header has {len(names)} names but the first row has {width} "
                    "values; give each channel one column, and remove any other"
                )
            return False
        if width > 1:
            self.check_names(where, names)
        columns = [column for column in range(width) if column != self.time]
        parts = [NUMBERED_NAME.fullmatch(names[column]) for column in columns]
        stems = [part[1].lower() if part else None for part in parts]
        alike = len(set(stems[1:])) == 1 and stems[0] in (None, stems[-1])
        if not (alike and _numbered([names[column] for column in columns])):
            return True
        if parts[0] is None:
            if self._said == "none":
                return True
            raise self._other_column(columns[0])
        numbers = [int(part[2]) for part in parts if part]
        for channel, (column, number) in enumerate(zip(columns, numbers, strict=True)):
            if number != channel + min(numbers[0], 1):
                raise ValueError(
                    f"{where}, column {column + 1}: {quote(names[column])} would go to channel "
                    f"{channel}; number the columns in order from 0 or 1, or remove the header"
                )
        return True

    def check_names(self, where: str, names: list[str]) -> None:
        """``names`` has one for each column."""
        self._where, self._names = where, names
        if self._said == "none":
            return
        if self.time is not None:
            self.time = next((i for i, name in enumerate(names) if is_time(name)), 0)
            self._check_unit(self.time)
        for column, name in enumerate(names):
            other = is_time(name) or _INDEX.fullmatch(name) or _DURATION.fullmatch(name)
            if other and column != self.time:
                raise self._other_column(column)

    def watch(self, values: np.ndarray) -> None:
        """Take note of a row."""
        if self._said is None and (not self._rows or self._rising.any()):
            rising = values > self._last if self._rows else np.ones(len(values), bool)
            self._rising = rising & self._rising if self._rows else rising
            self._rows, self._last = self._rows + 1, values

    def doubt(self) -> str | None:
        """Words for a column whose values so far look like times, if there is one."""
        column = self._suspect()
        if column is None:
            return None
        name = f" ({quote(self._names[column])})" if self._names else ""
        return f"column {column + 1}{name} rises in every row, as times do; {_ADVICE}"

    @property
    def sure(self) -> bool:
        """Whether ``doubt`` is reason to refuse. A fade rises too, so it takes an odd name."""
        return bool(self._names) and self._rows >= 3 and self._rising.sum() < len(self._rising)

    def _suspect(self) -> int | None:
        if self._rows < 2 or len(self._rising) < 2 or not self._rising.any():
            return None
        if not self._names:
            return 0 if self._rows >= 3 and self._rising[0] and not self._rising.all() else None
        names = self._names[: len(self._rising)]
        odd = [i for i, name in enumerate(names) if not _CHANNEL.fullmatch(name)]
        return odd[0] if odd and (odd[0] == 0 or len(odd) == 1) and self._rising[odd[0]] else None

    def _check_unit(self, column: int) -> None:
        name = self._names[column]
        place = f"{self._where}, column {column + 1}: {quote(name)}"
        if _DURATION.fullmatch(name):
            raise ValueError(f"{place} looks like each step's length; give the time of its start")
        words = set(re.split(r"[\W_]+", name.lower()))
        units = [unit for unit, names in _UNITS_IN_NAMES.items() if words & set(names.split())]
        if units and self._said not in units:
            raise ValueError(f"{place} is in {units[0]}, but --time-column says {self._said}")

    def _other_column(self, column: int) -> ValueError:
        name = self._names[column]
        advice = "remove the column, or rename it"
        if self._program and self.time is None:
            advice = f"remove it, or {_ADVICE}"
        return ValueError(
            f"{self._where}, column {column + 1}: "
            f"{quote(name) if name else 'a column with no name'} looks like a time or an index; "
            f"{advice}"
        )


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name))


def _numbered(names: list[str]) -> bool:
    """Whether they end like ch14, ch15."""
    stems = [part[1].lower() for part in map(NUMBERED_NAME.fullmatch, names[-2:]) if part]
    return len(stems) == 2 and stems[0] == stems[1]

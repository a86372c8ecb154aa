"""Numbers with a range, such as gains and dot correction, and files with one for each LED."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .table import Row, read_rows
from .text import quote

MAX_VALUES_BYTES = 2**22

_SURPLUS = 10_000


class Quantity(NamedTuple):
    name: str
    least: float
    most: float
    whole: bool = True

    @property
    def rule(self) -> str:
        kind = "whole number" if self.whole else "number"
        return f"{self.name} must be a {kind} from {self.least} to {self.most}"

    def allows(self, values: Any) -> Any:
        inside = (values >= self.least) & (values <= self.most)
        return inside & (values == np.round(values)) if self.whole else inside

    def check(self, path: Path, row: Row, but: int | None = None) -> np.ndarray:
        """The row's values, or a ValueError that names the first one that is not allowed.

        Empty cells and the column ``but`` are not judged.
        """
        allowed = self.allows(row.values) | np.isnan(row.values)
        if but is not None:
            allowed[but] = True
        if not allowed.all():
            index = int(allowed.argmin())
            cell = row.cells[index]
            thousands = self.whole and cell[-4:-3] in (".", ",")
            raise ValueError(
                f"{path}, line {row.line}, column {index + 1}: {self.rule}"
                f"{', with no thousands mark' if thousands else ''}, not {quote(cell)}"
            )
        return row.values


def read_values(
    path: Path, quantity: Quantity, counts: tuple[int, ...], blanks: bool = False
) -> list[Row]:
    """The rows of a table with one of ``counts`` values in all. Rows may differ in length."""
    # A column of decimal commas looks like two columns, but only one reading has the right count.
    with suppress(ValueError):
        rows = _checked(path, quantity, max(counts), ";", blanks)
        if _count(rows) in counts:
            return rows
    rows = _checked(path, quantity, max(counts), None, blanks)
    if len(rows) > 1 and all(row.separator == "," and row.cells[1:] == ["0"] for row in rows):
        raise ValueError(
            f"{path}, line {rows[0].line}: {quote(','.join(rows[0].cells))} could be one number "
            "or two; write one whole number a line"
        )
    if (count := _count(rows)) not in counts:
        raise ValueError(f"{path}: {miscount(count, counts)}")
    return rows


def read_for_leds(path: Path, quantity: Quantity, wired: np.ndarray) -> np.ndarray:
    """A value for each entry of ``wired``. The gaps, where it is False, need none."""
    rows = read_values(path, quantity, (len(wired), int(wired.sum())), not wired.all())
    values = np.concatenate([row.values for row in rows])
    filled = ~np.isnan(values)
    # Empty cells at a row's end leave no trace, so there may be fewer than there are gaps.
    gaps_before = np.diff(np.flatnonzero(np.r_[True, wired, True])) - 1
    if not filled.all():
        blanks_before = np.diff(np.flatnonzero(np.r_[True, filled, True])) - 1
        room = gaps_before if filled.sum() == wired.sum() else 0
        if len(wrong := np.flatnonzero(blanks_before > room)):
            cells = [(row.line, i + 1) for row in rows for i in range(len(row.values))]
            line, column = cells[np.flatnonzero(np.r_[True, filled])[wrong[0]]]
            raise empty_cell(path, line, column)
    return over_gaps(values[filled], wired)


def empty_cell(path: Path, line: int, column: int) -> ValueError:
    return ValueError(f"{path}, line {line}, column {column}: the cell is empty but needs a number")


def over_gaps(values: np.ndarray, wired: np.ndarray) -> np.ndarray:
    """``values`` with a 0 in each gap, if they leave the gaps out."""
    if len(values) == len(wired):
        return values
    spread = np.zeros(len(wired), values.dtype)
    spread[wired] = values
    return spread


def miscount(count: int, counts: tuple[int, ...]) -> str:
    needed = " or ".join(map(str, sorted(set(counts))))
    return f"has {count} value{'s' * (count != 1)}, but needs {needed}"


def _count(rows: list[Row]) -> int:
    return sum(int(np.count_nonzero(~np.isnan(row.values))) for row in rows)


def _checked(
    path: Path, quantity: Quantity, most: int, separator: str | None, blanks: bool
) -> list[Row]:
    rows, count = [], 0
    for row in read_rows(path, MAX_VALUES_BYTES, separator=separator, counted=True, blanks=blanks):
        rows.append(row)
        # A file that is only somewhat too long is read on, to give its exact count.
        if (count := count + len(row.values)) > most + _SURPLUS:
            raise ValueError(f"{path}: has far more than the {most} values that it needs")
    for row in rows:
        quantity.check(path, row)
    return rows

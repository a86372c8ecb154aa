"""Numbers with a range, such as gains and dot correction, and files with one for each LED."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .table import Row, quote, read_rows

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

    def check(self, path: Path, row: Row) -> np.ndarray:
        """The row's values, or a ValueError that names the first one that is not allowed."""
        allowed = self.allows(row.values)
        if not allowed.all():
            index = int(allowed.argmin())
            cell = row.cells[index]
            thousands = self.whole and cell[-4:-3] in (".", ",")
            raise ValueError(
                f"{path}, line {row.line}, column {index + 1}: {self.rule}"
                f"{', with no thousands mark' if thousands else ''}, not {quote(cell)}"
            )
        return row.values


def read_values(path: Path, quantity: Quantity, counts: tuple[int, ...]) -> list[Row]:
    """The rows of a table with one of ``counts`` values in all. Rows may differ in length."""
    # A column of decimal commas looks like two columns, but only one reading has the right count.
    with suppress(ValueError):
        rows = _checked(path, quantity, max(counts), ";")
        if sum(len(row.cells) for row in rows) in counts:
            return rows
    rows = _checked(path, quantity, max(counts), None)
    if len(rows) > 1 and all(row.separator == "," and row.cells[1:] == ["0"] for row in rows):
        raise ValueError(
            f"{path}, line {rows[0].line}: {quote(','.join(rows[0].cells))} could be one number "
            "or two; write one whole number a line"
        )
    if (count := sum(len(row.cells) for row in rows)) not in counts:
        raise ValueError(f"{path}: {miscount(count, counts)}")
    return rows


def read_for_leds(path: Path, quantity: Quantity, wired: np.ndarray) -> np.ndarray:
    """A value for each entry of ``wired``. The gaps, where it is False, need none."""
    rows = read_values(path, quantity, (len(wired), int(wired.sum())))
    return over_gaps(np.concatenate([row.values for row in rows]), wired)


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


def _checked(path: Path, quantity: Quantity, most: int, separator: str | None) -> list[Row]:
    rows, count = [], 0
    for row in read_rows(path, MAX_VALUES_BYTES, separator=separator, counted=True):
        rows.append(row)
        # A file that is only somewhat too long is read on, to give its exact count.
        if (count := count + len(row.cells)) > most + _SURPLUS:
            raise ValueError(f"{path}: has far more than the {most} values that it needs")
    for row in rows:
        quantity.check(path, row)
    return rows

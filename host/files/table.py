"""Rows of numbers from a text table. What could be read in two ways is refused."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .text import read_lines

MAX_HEADING_LINES = 1000

# Stricter than float(), which also takes "nan", "1_000" and other scripts' digits.
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?", re.I | re.A)
# A cell that was meant as a value, right or wrong: 1O0, l00, 50%, NaN, #REF!.
_VALUE = re.compile(r"\W*\d.*|[ol]+\d[\do]*|o|#.+|[-?]|-?inf|nan?|n/a|null|none|true|false", re.I)
# A spreadsheet's #N/A or #DIV/0! is a failed value, and its row must not pass for a comment.
_COMMENT = re.compile(r'(^"?|\s)#(?!N/[A-Z]\b|NV\b|[^\W\d][\w/]*[!?]\s*([,;\t"]|$))')
_QUOTED = re.compile(r'"[^"]*"')
_BLANK = re.compile(r'[\s,;"]*')
_DECLARATION = re.compile(r'"?sep=([,;|\t ])"?[,;\s]*', re.I)
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9][.,]\d{3}")
# Nobody pads 24 to 024 beside an unpadded 1, so these are likely to be one number cut in two.
_CUT_NUMBER = {
    ",": re.compile(r"(?<![\d.])[1-9],0\d\d(?!\d)|^\d+,00+$|^\d,\d+[eE][-+]\d+$"),
    " ": re.compile(r"(?<![\d.,+-])[1-9] 0\d\d(?!\d)"),
}
_NUMBERED_NAME = re.compile(r"([^\W\d]\D*)(\d{1,9})")
_NOT_A_CHANNEL = re.compile(
    r"|#|unnamed: \d+|(t|ms|s|n|no|nr|id|idx|index|row|step|frame|time|timestamp|date|datetime"
    r"|sec|seconds|minutes|hours|duration|delay|channel|chip)([\W_]++[^\W\d]*+\W*)?",
    re.I,
)


class Row(NamedTuple):
    line: int
    #: As written, for messages.
    cells: list[str]
    values: np.ndarray
    #: None while every row has had one cell.
    separator: str | None


def read_rows(
    path: Path, max_bytes: int, *, separator: str | None = None, counted: bool = False
) -> Iterator[Row]:
    """Yields at least one row of floats. Rows may differ in length.

    Some doubts are settled only by the rest of the file, so read to the end before using a row.
    Set ``counted`` if the number of values is known: a row of column numbers would then show.
    """
    lines = read_lines(path, max_bytes, "the table as CSV or plain text")
    heading, first, declared = _read_heading(path, lines, separator)
    rows = _rows(path, chain([first], lines), declared)
    rows = _refuse_thousands_marks(path, rows)
    start = list(islice(rows, 2))
    named = [_check_heading(f"{path}, line {n}", text, start[0]) for n, text in heading]
    if heading and start[0].separator is None:
        # Above a single column, "about 24" has the shape of a row.
        number, text = heading[-1]
        if any(map(_NUMBER.fullmatch, _uncomment(text).split())):
            _numbers(f"{path}, line {number}", [text.strip()], first=True)
    if not any(named) and not counted:
        _refuse_column_numbers(path, start)
    yield from start
    yield from rows


def quote(cell: str) -> str:
    """A cell as a message shows it: short and on one line."""
    return repr(cell if len(cell) <= 30 else cell[:27] + "...")


def _read_heading(
    path: Path, lines: Iterator[tuple[int, str]], declared: str | None
) -> tuple[list[tuple[int, str]], tuple[int, str], str | None]:
    """Returns the lines above the first row of values, that row, and any ``sep=`` separator."""
    heading: list[tuple[int, str]] = []
    for number, line in islice(lines, MAX_HEADING_LINES + 1):
        if match := _DECLARATION.fullmatch(line):
            declared = match[1]
        elif not _BLANK.fullmatch(line):
            text = _uncomment(line)
            cells = [cell for cell in _split(text, declared or _separator(text)) if cell]
            values = [bool(_VALUE.fullmatch(cell)) for cell in cells]
            if values and (values[0] or sum(values) > len(values) / 2):
                return heading, (number, line), declared
            heading.append((number, line))
    if next(lines, None):
        raise ValueError(f"{path}: no row of numbers within {MAX_HEADING_LINES} lines of the top")
    raise ValueError(f"{path}: holds no row of numbers")


def _uncomment(line: str) -> str:
    comment = _COMMENT.search(line) if "#" in line else None
    return line[: comment.start()] if comment else line


def _separator(line: str) -> str | None:
    """The separator that a row uses, or None if it has only one cell."""
    bare = _QUOTED.sub("0", line).strip()
    if ";" in bare:
        return ";"
    if "\t" in bare and not re.search(r", *\t", bare):
        return "\t"
    if " " in bare and ("," not in bare or all(map(_NUMBER.fullmatch, bare.split()))):
        return " "
    return "," if "," in bare else None


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [line.strip().strip('"').strip()]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # An enormous cell, which will be reported as not a number.
        return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(path: Path, lines: Iterator[tuple[int, str]], declared: str | None) -> Iterator[Row]:
    separator = declared
    first = True
    for number, line in lines:
        line = _uncomment(line)
        if _BLANK.fullmatch(line):
            continue
        where = f"{path}, line {number}"
        cut = None
        if separator is None:
            separator = _separator(line)
            if separator == "," and not first:  # So far, one number a line.
                cut = _NUMBER.fullmatch(line.strip())
        if not declared and separator in _CUT_NUMBER:
            cut = cut or _CUT_NUMBER[separator].search(_QUOTED.sub('""', line))
        if cut:
            raise ValueError(
                f"{where}: {quote(cut[0])} could be one number or two; write whole numbers with "
                f"no thousands mark, or make 'sep={separator}' the first line if it is two"
            )
        cells = _split(line, separator)
        yield Row(number, cells, _numbers(where, cells, first), separator)
        first = False


def _numbers(where: str, cells: list[str], first: bool) -> np.ndarray:
    if all(map(_NUMBER.fullmatch, cells)):
        return np.array([float(cell.replace(",", ".")) for cell in cells])
    column, cell = next((i, c) for i, c in enumerate(cells, 1) if not _NUMBER.fullmatch(c))
    if not cell:
        hint = "; if this is an index column, remove it" if first and column == 1 else ""
        raise ValueError(f"{where}, column {column}: the cell is empty but needs a number{hint}")
    hint = "; if this line is a title or header, start it with #" if first else ""
    raise ValueError(
        f"{where}, column {column}: {quote(cell)} is not a plain number like 24 or 2.4e+01{hint}"
    )


def _refuse_thousands_marks(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    """1.000 is one only if another cell, such as 0.000, shows the mark to be a decimal one."""
    doubts: dict[str, str | None] = {".": None, ",": None}
    for row in rows:
        text = "".join(row.cells)
        for mark in [mark for mark in doubts if mark in text]:
            marked = [(i, cell) for i, cell in enumerate(row.cells, 1) if mark in cell]
            if not all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in marked):
                del doubts[mark]
            elif not doubts[mark]:
                column, cell = marked[0]
                doubts[mark] = (
                    f"{path}, line {row.line}, column {column}: {quote(cell)} could be "
                    f"{float(cell.replace(mark, '.')):g} or {cell.replace(mark, '')}; "
                    "write it with no thousands mark, or with fewer decimals"
                )
        yield row
    for message in filter(None, doubts.values()):
        raise ValueError(message)


def _check_heading(where: str, line: str, first: Row) -> bool:
    """Refuses a line above the values that is unsafe to skip. True if it names the columns."""
    separator, width = first.separator, len(first.cells)
    if separator is None:
        return False
    comment = _COMMENT.match(line.lstrip())
    if comment:
        line = re.sub(r"^\s*# *(?=\w)", "", line)
    # A header that was typed in may not use the separator of the rows under it.
    own = _separator(line)
    if own != " " and len(_split(line, separator)) != width == len(_split(line, own)):
        separator = own
    names = _split(line, separator)
    if comment:
        # NumPy writes its header as a comment.
        if len(names) == width > 1 and (separator != " " or _NUMBERED_NAME.fullmatch(names[-1])):
            _refuse_other_columns(where, names)
        return False

    # Spaces also split a title such as "Plate 3", so there the width has to match too.
    if (separator != " " or len(names) == width) and any(map(_NUMBER.fullmatch, names)):
        _numbers(where, names, first=True)
    return _check_names(where, names, width)


def _check_names(where: str, names: list[str], width: int) -> bool:
    """Refuses a header that shows column i not to be channel i. False for a mere title."""
    parts = [_NUMBERED_NAME.fullmatch(name) for name in names]
    stems = [part[1].lower() if part else None for part in parts]
    numbered = len(stems) > 1 and stems[-1] is not None and stems[-1] == stems[-2]
    if len(names) != width:
        if numbered:
            raise ValueError(
                f"{where}: the header has {len(names)} names but the first row has {width} "
                "values; give each channel one column, and remove any other"
            )
        return False
    if width > 1:
        _refuse_other_columns(where, names)
    if numbered and len(set(stems[1:])) == 1 and stems[0] in (None, stems[1]):
        if parts[0] is None:
            raise _other_column(where, 1, names[0])
        numbers = [int(part[2]) for part in parts if part]
        for column, number in enumerate(numbers):
            if number != column + min(numbers[0], 1):
                raise ValueError(
                    f"{where}, column {column + 1}: {quote(names[column])} would go to channel "
                    f"{column}; number the columns in order from 0 or 1, or remove the header"
                )
    return True


def _refuse_other_columns(where: str, names: list[str]) -> None:
    for column, name in enumerate(names, 1):
        if _NOT_A_CHANNEL.fullmatch(name):
            raise _other_column(where, column, name)


def _other_column(where: str, column: int, name: str) -> ValueError:
    return ValueError(
        f"{where}, column {column}: {quote(name) if name else 'a column with no name'} looks like "
        "a time or an index, but every column is a channel; remove the column, or rename it"
    )


def _refuse_column_numbers(path: Path, start: list[Row]) -> None:
    """A first row of 0, 1, 2... may be pandas' header, unless the next row is a ramp as well."""
    if [bool((np.diff(row.values) == 1).all()) for row in start] != [True, False]:
        return
    line, cells = start[0].line, start[0].cells
    # A short 1, 2, 3 is far more often a first try than a header.
    if (cells[0] == "0" and len(cells) >= 3) or (cells[0] == "1" and len(cells) >= 8):
        raise ValueError(
            f"{path}, line {line}: {', '.join(cells[:3])}... could be column numbers or values; "
            "remove the line if it is a header, or put a row of names above it if it is not"
        )

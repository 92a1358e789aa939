"""Reads a table of numbers from delimited text, as loggers and spreadsheets save it."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..problems import BadValue, Place, refusal, shown
from ..text import read_text
from ..units import is_known, is_si, joined
from .table import TIME_NAMES, Table, split_title

_DELIMITERS = "\t;,| "
# Not a spreadsheet's #REF!, or its #N/A in any of the usual languages.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/[A-Z]|NV\b)|%|!|//)")
_RECORD = re.compile(r'((?:(?<![^,;\t\n])"[^"]{0,2000}"(?![^,;\t\n])|[^\n][^"\n]*)*)\n?')
_LARGEST_FILE = 1 << 28
_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][-+]?\d+)?|(?i:[-+]?(?:nan|inf))")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_Row = tuple[int, list[str]]
#: A row of data keeps its cells in one string, which takes a fraction of a list's memory.
_Packed = tuple[int, str]
_BETWEEN, _CUT = "\0", " [cut off]"
_LONGEST_HEAD = 2000  # Rows.


class TextTable(Table):
    """Cells stay text until their column is asked for, so other columns may hold anything."""

    def __init__(
        self, path: Path, names: list[str], units: list[str | None], rows: list[_Packed]
    ) -> None:
        super().__init__(path, names, units)
        self.rows = rows

    def first_filled(self, name: str) -> int:
        cells = self._cells(name, 0)
        return next((n for n, cell in enumerate(cells) if cell), len(cells))

    def place(self, row: int) -> Place:
        return Place(str(self.path), self.rows[row][0])

    def numbers(self, name: str, start: int = 0, gaps: bool = False) -> NDArray[np.float64]:
        """The column from row `start` on. A cell that is empty or no number is an error,
        but with `gaps` the text nan is allowed.
        """
        cells = self._cells(name, start)
        marked = [cell for cell in cells if "," in cell]
        if marked and all(map(_GROUPED.fullmatch, marked)) and not self._has_decimal_commas():
            raise refusal(
                self.place(start + cells.index(marked[0])),
                f"column {name!r}: the comma in {marked[0]!r} may mark decimals or thousands",
                "save the file with decimal points and no thousands separators",
            )
        dotted = [cell for cell in cells if "." in cell]
        if dotted and all(map(_GROUPED.fullmatch, dotted)) and self._has_decimal_commas():
            raise refusal(
                self.place(start + cells.index(dotted[0])),
                f"column {name!r}: the point in {dotted[0]!r} may mark thousands",
                "the file has decimal commas; save it with no thousands separators",
            )
        values = np.array([_number(cell, comma=bool(marked)) for cell in cells], float)
        for row in islice(
            (n for n in np.flatnonzero(~np.isfinite(values)) if not (gaps and cells[n] == "nan")), 1
        ):
            what = f"{cells[row]!r} is not a finite number" if cells[row] else "the cell is empty"
            raise refusal(
                self.place(start + int(row)),
                f"column {name!r}: {what}",
                "write a plain number, with no unit or thousands separator, or remove the row",
            )
        return values

    def _cells(self, name: str, start: int) -> list[str]:
        index = self.index(name)
        rows = (row.split(_BETWEEN, index + 1) for _, row in islice(self.rows, start, None))
        return [cells[index] if index < len(cells) else "" for cells in rows]

    def _has_decimal_commas(self) -> bool:
        cells = (cell for _, row in self.rows if "," in row for cell in row.split(_BETWEEN))
        cells = (cell for cell in cells if "," in cell)
        return any(
            not _GROUPED.fullmatch(cell) and math.isfinite(_number(cell, True)) for cell in cells
        )


def read_table(path: Path, limit: int = _LARGEST_FILE) -> TextTable:
    """Skips titles, comments and empty rows. Finds the delimiter, header and any units row."""
    return _table(path, *_split(path, limit))


def read_matrix(path: Path) -> tuple[NDArray[np.float64], str | None]:
    """All the numbers of a file, which needs no header; and their unit."""
    above, data, delimiter = _split(path, _LARGEST_FILE)
    if not data:
        raise BadValue(f"{shown(path)} has no rows of numbers")
    if delimiter == "," and all(re.fullmatch(r"[-+]?\d+\0\d+", row) for _, row in data):
        cause = f"{shown(path)} may hold two columns, or one with decimal commas"
        raise BadValue(cause, "write the numbers with decimal points")
    names = [str(n + 1) for n in range(max(_width(row) for _, row in data))]
    table, unit = TextTable(path, names, [None] * len(names), data), None
    if above and len(above[-1][1]) == len(names):
        titled = _table(path, above, data, delimiter)
        unit = joined([titled.units[n] or split_title(t)[1] for n, t in enumerate(titled.names)])
    unit = None if unit and not is_known(unit) and is_si(unit) else unit
    return np.stack([table.numbers(name) for name in names], axis=1), unit


def _width(row: str) -> int:
    return row.count(_BETWEEN) + 1


def _split(path: Path, limit: int) -> tuple[list[_Row], list[_Packed], str]:
    """The rows above the data, the rows of data, and the delimiter."""
    text = read_text(path, limit)
    tail = text[-100_000:].partition("\n")[2] if len(text) > 100_000 else text
    try:
        delimiter = _delimiter(list(_records(tail)))
        rows = _rows(_records(text), delimiter)
        head = list(islice(rows, _LONGEST_HEAD))
        first = _first_data_row(head)
        data = [
            (number, _BETWEEN.join(cells))
            for number, cells in chain(head[first:], rows)
            if not _COMMENT.match(cells[0])
        ]
    except csv.Error as error:
        raise BadValue(f"cannot read {shown(path)} as a table: {error}") from None
    if data[1:] and text[-1] not in "\n" + delimiter:
        number, row = data[-1]
        if all(_width(row) < _width(other) for _, other in islice(data, len(data) - 1)):
            data[-1] = number, row + _CUT  # Its last number may have lost digits.
    return head[:first], data, delimiter


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers. A line break inside quotes does not end one."""
    number = 1
    for match in _RECORD.finditer(text):
        yield number, match[1].replace("\n", " ")
        number += match[0].count("\n")


def _table(path: Path, above: list[_Row], data: list[_Packed], delimiter: str) -> TextTable:
    width = _width(data[0][1]) if data else 1
    heads = [cells for _, cells in above if len(cells) >= width]
    plain = [cells for cells in heads if not _COMMENT.match(cells[0])]
    unmarked = [[cells[0].lstrip("#%!/ "), *cells[1:]] for cells in heads]
    if plain and heads[-1] is not plain[-1] and _is_units(unmarked[-1], plain[-1]):
        plain.append(unmarked[-1])
    heads = plain or unmarked
    if not heads:
        raise BadValue(f"{shown(path)} has no header row", "put a name above each column")
    has_units = len(heads) > 1 and _is_units(heads[-1], heads[-2])
    names = heads[-2] if has_units else heads[-1]
    if not names[0] and len(names) > width:
        names = names[1:]  # What is left of a comment mark before a header split at spaces.
    if delimiter == " ":
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    for number, row in data:
        # Between spaces an empty cell leaves no trace, and the others would shift.
        if _width(row) > len(names) or (delimiter == " " and _width(row) < len(names)):
            raise refusal(
                Place(str(path), number),
                f"this row has {_width(row)} cells, but the header has {len(names)}",
                "with spaces in names or empty cells, separate the columns by commas or tabs"
                if delimiter == " "
                else "with decimal commas, separate the columns by semicolons",
            )
    labels = [cell.strip("()[] ") for cell in heads[-1]] if has_units else []
    units = [label if label not in ("", "-") else None for label in labels]
    return TextTable(path, names, units + [None] * len(names), data)


def _first_data_row(rows: list[_Row]) -> int:
    """A row that is plainly data, and then back to the header, past rows with gaps or text."""
    # Lines of settings above the header may look like data.
    titles = next(
        (
            n
            for n, (_, cells) in enumerate(rows[:100])
            if _has_time(cells[:1]) and not any(map(_NUMBER.fullmatch, cells))
        ),
        0,
    )
    if any(_NUMBER.fullmatch(cells[0]) for _, cells in rows[:titles]):
        titles = 0
    starts = (
        n for share in (0.5, 0) for n in range(titles, len(rows)) if _is_data(rows[n][1], share)
    )
    first = next(starts, len(rows))
    for n in reversed(range(first if first < len(rows) else 0)):
        cells = rows[n][1]
        if not _COMMENT.match(cells[0]):
            if cells[0].lower() in TIME_NAMES or not any(map(_NUMBER.fullmatch, cells)):
                break
            first = n
    return first


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[_Row]:
    """The rows that hold anything, without padding or empty cells at their ends."""
    for number, line in lines:
        line = line.strip() if delimiter == " " else line
        quoted = '"' in line or delimiter == " "
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if quoted
            else line.split(delimiter)
        )
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells or line.strip() == '""':  # That is how an only column's empty cell is saved.
            yield number, cells or [""]


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The one that splits most of the last rows into numbers; on a tie, the first listed."""
    sample = [line for line in lines if line[1].strip() and not _COMMENT.match(line[1])][-50:]

    def score(delimiter: str) -> int:
        rows = (cells for _, cells in _rows(sample, delimiter))
        return sum(
            len(cells) > 1 and _is_data(cells, 0) and not cells[0].endswith(tuple(",;"))
            for cells in rows
        )

    best = max(_DELIMITERS, key=score)
    return best if score(best) else ","


def _is_data(cells: list[str], share: float) -> bool:
    """Whether the row starts with a number, or more than `share` of it is numbers."""
    if _COMMENT.match(cells[0]) or cells[0].lower() in TIME_NAMES:
        return False
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    return numbers[0] or sum(numbers) > share * len(cells)


def _has_time(cells: list[str]) -> bool:
    return any(split_title(cell)[0].lower() in TIME_NAMES for cell in cells)


def _is_units(cells: list[str], above: list[str]) -> bool:
    if cells[0] in ("s", "sec", "ms"):
        return True
    if any(cell == "-" or cell[:1] + cell[-1:] in ("()", "[]") for cell in cells):
        return True
    return all(map(is_known, cells)) and (_has_time(above) or not _has_time(cells))


def _number(cell: str, comma: bool) -> float:
    """NaN if `cell` is none. In a column with decimal commas, a point could mark thousands."""
    if "_" in cell or (comma and "." in cell):
        return math.nan
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("D", "e"))
    except ValueError:
        return math.nan

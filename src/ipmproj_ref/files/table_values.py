"""The cells of a table as arrays. NumPy parses clean stretches; the rest goes cell by cell."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmproj_ref.core.tensors import Array
from ipmproj_ref.files.cells import split_cells
from ipmproj_ref.files.numerals import parse_number
from ipmproj_ref.files.table_scan import Table
from ipmproj_ref.files.text import line_error, quoted

_CHUNK = 20_000
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_PADDED_OR_LONG = re.compile(r"^[+-]?(?:0\d|\d{19,}$)|_", re.M)


class TableParser:
    """`numeric` and `kept` are the columns to return as numbers and as ids; the others are only counted."""

    def __init__(self, path: Path, lines: list[str], table: Table, numeric: Sequence[int], kept: Sequence[int]) -> None:
        self._path, self._lines, self._table = path, lines, table
        self._numeric, self._kept = list(numeric), list(kept)
        self._first_with: dict[str, int] = {}
        """The first line with each decimal mark."""
        self._only_thousands = True

    def parse(self) -> tuple[Array, list[NDArray[Any]], NDArray[Any]]:
        """The numbers, the id columns, and the line of each row."""
        numbers, height = self._table.lines, self._table.height
        rows = [self._lines[number - 1] for number in numbers]
        if height > 1:
            numbers, rows = numbers[::height], [" ".join(rows[k : k + height]) for k in range(0, len(rows), height)]
        values = np.empty((len(rows), len(self._numeric)))
        texts: list[list[str]] = [[] for _ in self._kept]
        for start in range(0, len(rows), _CHUNK):
            part = slice(start, start + _CHUNK)
            values[part], ids = self._quickly(rows[part], numbers[part]) or self._carefully(rows[part], numbers[part])
            for column, more in zip(texts, ids, strict=True):
                column += more
        self._check_decimal_marks()
        return values, [id_column(column, "," in self._first_with) for column in texts], np.array(numbers)

    def _quickly(self, rows: list[str], numbers: list[int]) -> tuple[Array, list[list[str]]] | None:
        kinds = [(str(k), float if k in self._numeric else object) for k in range(self._table.width)]
        try:
            cells = np.loadtxt(rows, kinds, comments=None, delimiter=self._table.delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        if len(cells) != len(rows):  # an open quote swallowed a line
            return None
        values = np.stack([cells[str(k)] for k in self._numeric], axis=1)
        fractional = (np.isfinite(values) & (values != np.round(values))).any(axis=1)
        if fractional.any():
            self._first_with.setdefault(".", numbers[np.argmax(fractional)])
        return values, [list(map(str.strip, cells[str(k)])) for k in self._kept]

    def _carefully(self, rows: list[str], numbers: list[int]) -> tuple[list[list[float]], list[list[str]]]:
        cells = [self._cells(row, number) for row, number in zip(rows, numbers, strict=True)]
        values = [self._numbers(row, number) for row, number in zip(cells, numbers, strict=True)]
        return values, [[row[k] for row in cells] for k in self._kept]

    def _cells(self, row: str, number: int) -> list[str]:
        table = self._table
        if table.delimiter is None and len(cells := row.split()) == table.width and not {*row} & {*'"#%!'}:
            return cells
        cells = split_cells(row if table.names else row.lstrip(table.delimiter), table.delimiter)
        if table.delimiter == "\t" and len(cells) != table.width and len(row.split()) == table.width:
            return row.split()  # tabs and spaces used alike for alignment
        if table.delimiter and len(cells) < table.width <= len(split_cells(row + "x", table.delimiter)):
            cells += [""] * (table.width - len(cells))
        if len(cells) != table.width:
            source = "the header" if table.names else f"line {table.lines[0]}"
            cause = f"expected {table.width} values, as in {source}, but found {len(cells)} in {quoted(row)}"
            raise line_error(self._path, number, cause)
        return cells

    def _numbers(self, cells: list[str], number: int) -> list[float]:
        texts = [cells[k] for k in self._numeric]
        joined = "\n".join(texts)
        if "." in joined:
            self._first_with.setdefault(".", number)
        if "," in joined:
            self._first_with.setdefault(",", number)
            if self._only_thousands:
                self._only_thousands = all(_THOUSANDS.fullmatch(text) for text in texts if "," in text)
        values = []
        for k, text in zip(self._numeric, joined.replace(",", ".").replace("D", "E").split("\n"), strict=True):
            value = parse_number(text)
            if value is None and (value := parse_number(cells[k])) is None:
                column = self._table.names[k] if self._table.names else k + 1
                cause = f"holds {quoted(cells[k])}, which is not a number" if cells[k] else "is empty"
                raise line_error(self._path, number, f"column {column} {cause}")
            values.append(value)
        return values

    def _check_decimal_marks(self) -> None:
        comma, point = self._first_with.get(","), self._first_with.get(".")
        advice = "save the table without thousands separators and with one decimal mark"
        if comma and point:
            cause = f"numbers have both commas (line {comma}) and points (line {point}); {advice}"
            raise line_error(self._path, max(comma, point), cause)
        if comma and self._only_thousands and self._table.delimiter != ";":
            cause = "a comma before three digits may mark decimals or thousands; save the table with decimal points"
            raise line_error(self._path, comma, cause)


def id_column(texts: list[str], decimal_comma: bool = False) -> NDArray[Any]:
    """Integers or floats if all are, and nothing is lost by it (as the zeros of 007 would be); otherwise text."""
    joined = "\n".join(texts)
    if not _PADDED_OR_LONG.search(joined):
        numbers = joined.replace(",", ".").split("\n") if decimal_comma else texts
        for kind in (np.int64, np.float64):
            try:
                return np.array(numbers, dtype=kind)
            except (ValueError, OverflowError):
                continue
    return np.array(texts, dtype=np.dtypes.StringDType())


def marked_ids(table: Table) -> dict[str, NDArray[Any]]:
    """The ids that the text around a table gives, as columns."""
    counts = np.diff([*(start // table.height for start, _ in table.marks), -(-len(table.lines) // table.height)])
    names = dict.fromkeys(name for _, ids in table.marks for name in ids)
    return {name: np.repeat(id_column([ids.get(name, "") for _, ids in table.marks]), counts) for name in names}

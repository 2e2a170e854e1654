"""Sorting the lines of a text file into tables. Every line that could be a row ends up in one, or is reported."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ipmproj_ref.files.cells import comment_text, count_values, delimiter_of, is_blank, split_cells
from ipmproj_ref.files.field import NO_STEP, Step
from ipmproj_ref.files.headers import Header, read_header
from ipmproj_ref.files.listings import PLAIN, Listing
from ipmproj_ref.files.numerals import parse_number

_ROW_START = re.compile(r"\s*[+-]?\.?\d")
_SUMMARY = re.compile(r'[\s",;]*(min(imum)?|max(imum)?|(grand |sub)?totals?|sum|mean|average)\s*:?"?([\s,;]|$)', re.I)


@dataclass
class Table:
    """All rows under one header at one step, however many pages they cover."""

    names: tuple[str, ...]
    """Empty if there is no header."""
    width: int
    delimiter: str | None
    step: Step = NO_STEP
    height: int = 1
    lines: list[int] = field(default_factory=list)
    """Line numbers, from 1."""
    marks: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    """Ids that the text gives to rows, each from a position in `lines` onward."""


class Scanner:
    def __init__(self, lines: list[str], listing: Listing, order_width: int | None) -> None:
        self.tables: dict[tuple[tuple[str, ...], Step], Table] = {}
        self.passed_over: list[int] = []
        """Lines that are neither rows, headers, comments, blank, nor a recognised report's own prose."""
        self._lines, self._listing, self._order_width = lines, listing, order_width
        self._table: Table | None = None
        self._header: Header | None = None
        self._header_line = ""
        self._pending: list[int] = []
        """Text since the last row. If another row follows under the same header, these were bad rows."""
        self._titles: set[str] = set()
        self._step: dict[str, str] = {}
        self._ids: dict[str, str] = {}
        self._read_header = lru_cache(maxsize=64)(read_header)

    def scan(self) -> None:
        banner = self._listing.banner
        for number, line in enumerate(self._lines, 1):
            if banner and banner.match(line):
                continue
            settled = self._header is None and not self._pending
            if self._table and settled and _ROW_START.match(line) and line != self._header_line:
                self._table.lines.append(number)
            elif not is_blank(line):
                self._classify(number, line)
            elif self._table and self._table.delimiter not in (None, "\t") and not line.strip(",; "):
                self.passed_over += [number] * bool(line.strip())  # some programs write a row of NaN so
        self._close()

    def _classify(self, number: int, line: str) -> None:
        is_prose = self._take_context(line)
        is_comment = comment_text(line) is not None
        is_row = not (is_prose or is_comment) and self._is_row(line)
        # 11 22 33 … is a header only where no row has come before.
        if not is_row or line == self._header_line or not (self._table or self._header):
            below = self._lines[number] if number < len(self._lines) else ""
            if header := self._read_header(line, below if "@Loc" in below else "", self._listing):
                self._take_header(header, line)
                return
        if is_row:
            self._take_row(number, line)
        elif not (is_prose or is_comment or _masked(line) in self._titles):
            self._pending.append(number)

    def _take_context(self, line: str) -> bool:
        """Note what a report's prose says, and return whether the line was such prose."""
        ended, step, ids = (p.match(line) for p in (self._listing.ends_table, self._listing.steps, self._listing.ids))
        if ended or step or ids:
            self._close()
            self._header = None
        for match, known in ((step, self._step), (ids, self._ids)):
            parts = match.groupdict() if match else {}
            known.update({key: " ".join(text.split()) for key, text in parts.items() if text})
        return bool(ended or step or ids)

    def _is_row(self, line: str) -> bool:
        layout = self._header or self._table
        cells = split_cells(line, layout.delimiter if layout else delimiter_of(line))
        if layout and len(cells) == 1:
            cells = split_cells(line, delimiter_of(line))
        cells = [cell for cell in cells if cell]
        values = count_values(cells)
        if _SUMMARY.match(line) and not self._header:
            return False
        if layout:
            return values >= 3 or count_values(cells[:1]) == 1 or (values > 0 and len(cells) == len(layout.names))
        return values >= 2 and 2 * values >= len(cells) + (values == 2)

    def _take_header(self, header: Header, line: str) -> None:
        above = self._header
        if above and self._listing is not PLAIN and above.delimiter is None and not {*above.names} & {*header.names}:
            header = Header(above.names + header.names, None, height=above.height + 1)
        elif above and header.tentative and not above.tentative:
            return
        self._header, self._header_line = header, line

    def _take_row(self, number: int, line: str) -> None:
        header, self._header = self._header, None
        if header:
            header = self._fitted(header, line)
        if header:
            self._open(header.names, len(header.names), header.delimiter, header.height)
        elif self._table is None:
            if self._listing is not PLAIN:  # a table of something else, such as displacements
                self._pending.clear()
                return
            delimiter = delimiter_of(line)
            self._open((), len(split_cells(line.lstrip(delimiter or " "), delimiter)), delimiter, 1)
        assert self._table is not None
        self._table.lines += [*self._pending, number]
        self._pending.clear()

    def _fitted(self, header: Header, row: str) -> Header | None:
        """The header with the delimiter of its rows, or None if it turns out not to be their header."""
        for delimiter in (header.delimiter, delimiter_of(row)):
            if len(split_cells(row, delimiter)) == len(header.names):
                return replace(header, delimiter=delimiter)
        ordered = len(split_cells(row, delimiter_of(row))) == self._order_width
        return None if (header.tentative or ordered) and self._listing is PLAIN else header

    def _open(self, names: tuple[str, ...], width: int, delimiter: str | None, height: int) -> None:
        if not self.tables:
            self._titles = {_masked(self._lines[number - 1]) for number in self._pending}
        self._close()
        step = _step(self._step)
        self._table = self.tables.setdefault((names, step), Table(names, width, delimiter, step, height))
        self._table.marks.append((len(self._table.lines), dict(self._ids)))

    def _close(self) -> None:
        if self._listing is PLAIN:
            self.passed_over += self._pending
        self._pending, self._table = [], None


def _masked(line: str) -> str:
    """The line without its digits, so that `Page 2` repeats `Page 1`."""
    return re.sub(r"[\d\s]+", " ", line).strip()


def _step(parts: dict[str, str]) -> Step:
    time = parts.get("time") or parts.get("TIME") or ""
    shown = {key: text for key, text in parts.items() if not (key == "time" and "frame" in parts)}
    return Step(", ".join(f"{key.lower().replace('_', ' ')} {text}" for key, text in shown.items()), parse_number(time))

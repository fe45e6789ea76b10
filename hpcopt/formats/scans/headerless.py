"""Finds the rows of a table whose columns the job gives by number."""

import csv
import re
from collections.abc import Sequence

from hpcopt.errors import quote
from hpcopt.formats.cells import COMMENT, Heading, Sheet, headings_of, is_comment, split, title_lines
from hpcopt.formats.scans import names
from hpcopt.formats.scans.request import Request

_SEPARATORS = ";\t|, "  # a comma beside one of the first three is a decimal mark
_NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([eED][+-]?\d++)?|-inf", re.IGNORECASE)
_HEADER_LINES = 4  # names, units, a rule and a blank


def find_rows(request: Request, lines: list[str], numbers: Sequence[int]) -> tuple[Sheet, list[str]]:
    """The table from the first line that has numbers in those columns, and warnings about numbers above it."""
    short: list[tuple[int, int]] = []
    for index, line in title_lines(lines):
        if is_comment(line.strip()):
            continue
        separator, cells = max(
            ((separator, _cells(line, separator)) for separator in _SEPARATORS), key=lambda cut: _count(cut[1])
        )
        wanted = [cells[number - 1] for number in numbers if number <= len(cells)]
        # A first row with one bad cell is an error to report, not a title to skip.
        mostly = _count(wanted) > len(numbers) / 2 and (separator != " " or _count(cells[:1]))
        if len(wanted) == len(numbers) and (mostly or 0 < _count(wanted) == sum(map(bool, wanted)) > 1):
            skipped = [f"{request.path}, line {at}: these {n} numbers are taken as a title." for at, n in short[:1]]
            return _sheet(request, lines, index, separator, cells, max(numbers)), skipped
        if _count(cells) == sum(map(bool, cells)) > 1:
            short.append((index + 1, _count(cells)))
    if short:
        at, count = max(short, key=lambda row: row[1])
        raise request.error(f"columns asks for column {max(numbers)}, and the row has {count} numbers.", at)
    first = next((line for line in lines if line.strip()), "")
    if not first:
        raise request.error("the file is empty.")
    raise request.error(f"no row has numbers where the key columns says. The file begins {quote(first)}.")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return split(line, separator)
    except csv.Error:
        return []


def _count(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _sheet(request: Request, lines: list[str], first: int, separator: str, cells: list[str], last: int) -> Sheet:
    """The lines just above the rows, if they have as many cells, give the columns their names and units."""
    headings = [Heading("", "", "")] * len(cells)
    filled = max(last, max(place + 1 for place, cell in enumerate(cells) if cell))
    for _, line in list(title_lines(lines[:first]))[-_HEADER_LINES:]:
        above = headings_of(line, separator)
        units = [cell.strip("[]()- ") for cell in _cells(line.lstrip(COMMENT + " "), separator)]
        if len(units) >= filled and any(units) and all(names.unit_size(unit) for unit in units if unit):
            headings = [h._replace(unit=unit or h.unit) for h, unit in zip(headings, units, strict=False)]
        elif filled <= len(above) <= len(cells):
            headings = above
    return Sheet(request.path, lines, first - 1, separator, headings)

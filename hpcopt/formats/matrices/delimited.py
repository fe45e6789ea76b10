"""A matrix in delimited text, with or without a header."""

import csv
import hashlib
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes
from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import COMMENT, Heading, Sheet, headings_of, is_comment, split, title_lines
from hpcopt.formats.matrices.columns import Feed, counts, feeds_of, part_of
from hpcopt.formats.matrices.entries import Entries, is_entry, without_pairs
from hpcopt.formats.matrices.matrix import MOST_ENTRIES, Matrix, check_shape
from hpcopt.formats.table import check_row_count

Row = tuple[int, list[str]]

_SEPARATORS = ";\t|, "  # a comma or a blank may be inside a cell, so they come last
_WHOLE = re.compile(r"[+-]?\d+")


def read(path: Path, lines: list[str]) -> Matrix:
    check_row_count(path, len(lines) - lines.count(""))
    if sum(line.startswith("# name:") for line in lines) > 1:
        raise InputError(f"{path}: this is Octave's text of several variables. Save the matrix alone, or with -v7.")
    lines = [without_pairs(line) for line in lines]
    first, separator = _first_row(path, lines)
    if separator == " ":
        lines = [*lines[:first], *(_closed_up(line) for line in lines[first:])]
    rows, warnings = _rows(path, lines, first, separator), list[str]()
    line, headings = _header(path, lines, first, separator, len(rows[0][1]))
    numeric = len(headings) > 1 and all(re.match(r"[(+.-]*\d", heading.text) for heading in headings)
    if numeric and not is_comment(lines[line - 1].strip()):
        raise InputError(
            f"{path}, line {line}: column 1 is {quote(headings[0].text)}, which is neither a number such as 1+2j "
            "nor a name such as f1."
        )
    if not line and _numbers_the_columns(rows):
        line = rows.pop(0)[0]
        warnings.append(f"{path}: line {line} numbers the columns, so it is read as the header and not as a point.")
    _refuse_ragged(path, rows, len(headings), "header" if line else "first row")
    columns: list[Sequence[str]] = list(zip(*(cells[: len(headings)] for _, cells in rows), strict=True))
    numbers = [number for number, _ in rows]
    feeds = feeds_of(path, line, headings, columns, warnings)
    check_shape(path, len(rows), len(feeds))
    if separator == ",":
        _refuse_split_decimals(path, rows)
    _refuse_totals(path, columns[0], numbers)
    entries = Entries(path, any("," in cell for cells in columns for cell in cells))
    fields, sha, polar = [], hashlib.sha256(), any(feed.parts[0] != "re" for feed in feeds)
    for feed in feeds:
        parts = _parts(path, feed, entries, columns, numbers)
        if polar:
            sha.update(repr(feed.parts).encode() + (np.array(parts) + 0.0).astype("<c16").tobytes())
        fields.append(_field(path, feed, parts, numbers))
    return Matrix(path, np.column_stack(fields), numbers, warnings=warnings, polar_digest=sha.hexdigest() * polar)


def _closed_up(line: str) -> str:
    """MATLAB's 1 + 2i as one word."""
    return re.sub(r"(?<! ) ++([+-]) +", r"\1", line)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _cells(line: str, separator: str) -> list[str]:
    try:
        return _trimmed(split(_closed_up(line) if separator == " " else line, separator))
    except csv.Error:
        return []


def _first_row(path: Path, lines: list[str]) -> tuple[int, str]:
    """The index of the first line that is mostly numbers, and what separates them."""
    for index, line in enumerate(lines[:1000]):
        if is_comment(line.strip()):
            continue
        readings = {separator: _cells(line[:100_000], separator) for separator in _SEPARATORS}
        faults = {mark: sum(not is_entry(cell) for cell in cells if cell) for mark, cells in readings.items()}
        numbers = {mark: sum(map(bool, cells)) - faults[mark] for mark, cells in readings.items()}
        # Words with a number among them, such as "Run 3", are a title.
        likely = [mark for mark in _SEPARATORS if numbers[mark] >= max(faults[mark] + (mark == " "), 1)]
        likely = [mark for mark in likely if mark in line.strip()] or likely
        if likely and not _is_setting(readings[likely[0]], lines[index + 1 : index + 20], likely[0]):
            return index, min(likely, key=faults.__getitem__)
    text = next((line for line in lines if line.strip()), None)
    fault = "the file is empty" if text is None else f"the matrix is empty: no row has numbers. It begins {quote(text)}"
    raise InputError(f"{path}: {fault}.")


def _is_setting(cells: list[str], following: list[str], separator: str) -> bool:
    """A line such as "Frequency,11.95" above a wider table."""
    named = len(cells) == 2 and cells[0][:1].isalpha() and not is_entry(cells[0])
    return named and any(len(_cells(line, separator)) > 2 for line in following)


def _rows(path: Path, lines: list[str], first: int, separator: str) -> list[Row]:
    rows: list[Row] = []
    size, titles = 0, {line for line in lines[:first] if line.strip()}
    for number, cells in Sheet(path, [""] * first + lines[first:], -1, separator, []).rows():
        if lines[number - 1] not in titles:  # the header again, where files were joined
            rows.append((number, cells if rows else _trimmed(cells)))
            size += len(cells)
        if size > 3 * MOST_ENTRIES:
            check_shape(path, len(lines) - first, len(rows[0][1]))
    check_shape(path, len(rows), 1)
    return rows


def _header(path: Path, lines: list[str], first: int, separator: str, width: int) -> tuple[int, list[Heading]]:
    """The line that names the columns, or 0, and the names. A title is told from it by its number of cells."""
    titles = [(index + 1, _names(line, separator)) for index, line in title_lines(lines[:first])]
    titles = [(line, names) for line, names in titles if names]
    # R leaves out the heading of its row names.
    blank = [Heading.of("")]
    fitting = [(line, names) for line, names in titles if len(names) == width]
    if not fitting and titles and _is_surely_header(titles[-1][1]):
        line, names = titles[-1]
        quoted = len(names) == width - 1 and lines[first].startswith('"')
        return line, blank * quoted + names

    def likelihood(title: tuple[int, list[Heading]]) -> tuple[bool, bool, bool, int]:
        line, names = title
        paired = {"re", "im"} <= {part_of(name)[0] for name in names}
        return paired, len(set(names)) > 1, lines[line - 1].lstrip()[0] not in COMMENT, line

    return max(fitting, key=likelihood, default=(0, blank * width))


def _names(line: str, separator: str) -> list[Heading]:
    """A first column that is named "#" is no comment mark."""
    return headings_of(re.sub(r"^\s*#(?=[,;\t])", "index", line), separator)


def _is_surely_header(names: list[Heading]) -> bool:
    stems = [re.sub(r"\d+", "0", name.text) for name in names if re.search(r"\d", name.text)]
    return {"re", "im"} <= {part_of(name)[0] for name in names} or len(stems) > len(set(stems)) > 0 < len(stems[0]) - 1


def _numbers_the_columns(rows: list[Row]) -> bool:
    """As pandas does. A corner cell that is empty settles it; else the row must be the only one of whole numbers."""
    cells, corner = rows[0][1], not rows[0][1][0]
    if (
        len(rows) < 2
        or not all(map(_WHOLE.fullmatch, cells[corner:]))
        or not counts(cells[corner:], 1 if corner else 2)
    ):
        return False
    others = [cell for _, row in rows[1:200] for cell in row]
    return corner or (len(others) >= 8 and not any(map(_WHOLE.fullmatch, others)))


def _refuse_ragged(path: Path, rows: list[Row], width: int, model: str) -> None:
    for number, cells in rows:
        if len(cells) < width or any(cells[width:]):
            count = len(_trimmed(cells))
            raise InputError(
                f"{path}, line {number}: the row has {count} cell{'s' * (count > 1)} and the {model} has {width}. "
                "Every point needs one for each feed."
            )


def _refuse_split_decimals(path: Path, rows: list[Row]) -> None:
    """0,05 with a decimal comma would pass for two cells."""
    for number, cells in rows:
        for before, cell in itertools.pairwise(cells):
            if cell[:1] == "0" and cell[1:].isdigit() and _WHOLE.fullmatch(before):
                raise InputError(
                    f"{path}, line {number}: {quote(f'{before},{cell}')} may be one number or two. "
                    "Use decimal points, or put semicolons between the cells."
                )


def _refuse_totals(path: Path, labels: Sequence[str], numbers: list[int]) -> None:
    if re.fullmatch(r"(grand )?(total|sum|mean|average)s?:?", labels[-1], re.IGNORECASE):
        raise InputError(f"{path}, line {numbers[-1]}: the row {quote(labels[-1])} is not a point. Delete it.")


def _parts(
    path: Path, feed: Feed, entries: Entries, columns: list[Sequence[str]], numbers: list[int]
) -> list[Complexes]:
    parts = []
    for place in feed.places:
        name = f"column {place + 1}"
        parts.append(
            np.array([entries.parse(c, name, n) for c, n in zip(columns[place], numbers, strict=True)], complex)
        )
        if len(feed.places) > 1:
            Matrix(path, parts[-1], numbers).refuse(parts[-1].imag != 0, f"{name} is complex, but is half of a pair.")
    return parts


def _field(path: Path, feed: Feed, parts: list[Complexes], numbers: list[int]) -> Complexes:
    if feed.parts[0] == "re":
        return parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]
    size, phase = (part.real for part in parts)
    wrong = np.abs(size) > 3000 if feed.parts[0] == "db" else size < 0
    Matrix(path, parts[0], numbers).refuse(wrong, f"column {feed.places[0] + 1} cannot be a field's {feed.parts[0]}.")
    size = 10 ** (size / 20) if feed.parts[0] == "db" else size
    return np.asarray(size * np.exp(1j * (np.radians(phase) if feed.parts[1] == "deg" else phase)))

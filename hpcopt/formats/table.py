"""Delimited text with a header line, as people and spreadsheets save it."""

import csv
import hashlib
import io
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, Floats, Integers
from hpcopt.errors import InputError, quote
from hpcopt.formats.text import read_text

MAX_BYTES = 250_000_000
MAX_ROWS = 1_000_000
_TITLE_LINES = 200
_LINES_A_CELL = 20
_ROWS_AT_ONCE = 2000
_LONGEST_HEADER = 20_000
_SEPARATORS = ",;\t| "
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = "#%!"
_UNIT = re.compile(r"[\[(]([^\[\]()]*)[\])]$")


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has. An empty cell is NaN."""

    path: Path
    columns: dict[str, Floats]
    units: dict[str, str]  # of the columns whose heading gives one
    ignored: list[str]  # the names of the other columns
    lines: Integers  # the line of the file that each row stands on

    def refuse(self, wrong: Array, reason: str) -> None:
        """Raise an error at the first row where `wrong` is true."""
        if wrong.any():
            others = int(wrong.sum()) - 1
            more = f" The same holds for {others:,} more row{'s' * (others > 1)}." if others else ""
            raise InputError(f"{self.path}, line {self.lines[np.argmax(wrong)]}: {reason}{more}")

    def filled(self, name: str) -> Floats:
        """A column that may have no empty cell."""
        self.refuse(np.isnan(self.columns[name]), f"{name} is empty.")
        return self.columns[name]

    def digest(self, scales: Mapping[str, float]) -> str:
        """A hash of the numbers as read, and their units' sizes. Converting them first could round by the CPU."""
        sha = hashlib.sha256()
        for name in sorted(self.columns):
            sha.update(f"{name}[{scales[name]!r}]".encode())
            sha.update((np.nan_to_num(self.columns[name], nan=np.inf) + 0.0).astype("<f8").tobytes())
        return sha.hexdigest()


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read the numeric columns of those names. The header is the first line that has all the required ones."""
    text = read_text(path, MAX_BYTES).replace("\u00a0", " ").replace("\u2212", "-")
    lines = text.split("\n")
    start, separator, headings = _find_header(path, lines, required)
    names = [name for name, _ in headings]
    wanted = {name: names.index(name) for name in (*required, *optional) if name in names}
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{path}, line {start + 1}: there are two columns named {name}.")
    if len(lines) > MAX_ROWS and sum(1 for line in lines[start + 1 :] if line.strip()) > MAX_ROWS:
        raise InputError(f"{path}: there are more than {MAX_ROWS:,} rows, which is the limit.")

    numbers = _Numbers(path)
    units = {name: unit for name, unit in headings if unit and name in wanted}
    values = array("d")
    row_lines: list[int] = []
    for line, cells in _rows(path, lines, start, separator):
        if len(cells) < len(names) or any(cells[len(names) :]):
            hint = " With commas between cells, numbers need decimal points." * (len(cells) > len(names))
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cell{'s' * (len(cells) > 1)} "
                f"and the header has {len(names)}.{hint * (separator == ',')}"
            )
        if not row_lines and _is_units_row([cells[place] for place in wanted.values()]):
            units |= {name: unit for name, place in wanted.items() if (unit := cells[place].strip("[]()- "))}
            continue
        values.extend([numbers.parse(cells[place], name, line) for name, place in wanted.items()])
        row_lines.append(line)
    if not row_lines:
        raise InputError(f"{path}: there are no rows under the header on line {start + 1}.")
    columns = np.array(values).reshape(-1, len(wanted)).T.copy()
    return Table(
        path,
        dict(zip(wanted, columns, strict=True)),
        units,
        [name for name in names if name and name not in wanted],
        np.array(row_lines),
    )


def table_bytes(columns: Mapping[str, Array]) -> bytes:
    """A CSV file whose numbers read back exactly. A complex column becomes `name_re` and `name_im`."""
    parts: dict[str, Array] = {}
    for name, column in columns.items():
        parts |= {f"{name}_re": column.real, f"{name}_im": column.imag} if np.iscomplexobj(column) else {name: column}
    content = io.BytesIO()
    out = io.TextIOWrapper(content, "utf-8", newline="")
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(parts)
    for start in range(0, max(map(len, parts.values())), _ROWS_AT_ONCE):
        writer.writerows(
            zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in parts.values()), strict=True)
        )
    out.flush()
    return content.getvalue()


def _is_units_row(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not any(re.search(r"\d|nan|n/a|#", cell, re.IGNORECASE) for cell in cells)


def _split(line: str, separator: str, more: Iterable[str] = ()) -> list[str]:
    """The cells of a row. A quoted cell may run on into the lines of `more`."""
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    rows = csv.reader(itertools.chain([line], more), delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows)]


def _headings(line: str, separator: str) -> list[tuple[str, str]]:
    """The name and unit of each column: "Ex Re [V/m]" is ("ex_re", "V/m")."""
    line = line.lstrip(_COMMENT + " ")
    headings = []
    for cell in _split(re.sub(r"\s+(?=[\[(])", "", line) if separator == " " else line, separator):
        unit = _UNIT.search(cell)
        name = cell[: unit.start()] if unit else cell
        headings.append(("_".join(re.split(r"[\s_-]+", name.strip("' ").lower())), unit[1].strip() if unit else ""))
    while headings and not headings[-1][0]:
        headings.pop()
    return headings


def _find_header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, list[tuple[str, str]]]:
    """Of the title lines that hold the required names, the last before the numbers: a title may mention them too."""
    found = None
    for index, line in enumerate(lines[:_TITLE_LINES]):
        if found and re.match(r'[\s,;|"]*[-+.,]*\d', line):
            break
        for separator in _SEPARATORS if len(line) <= _LONGEST_HEADER else "":
            headings = _headings(line, separator)
            if set(required) <= {name for name, _ in headings}:
                if not (found and line.lstrip()[0] in _COMMENT and lines[found[0]].lstrip()[0] not in _COMMENT):
                    found = index, separator, headings
                break
    if found:
        return found
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        raise InputError(f"{path}: the file is empty.")
    raise InputError(f"{path}: no header line names the columns {', '.join(required)}. The file begins {quote(first)}.")


def _rows(path: Path, lines: list[str], header: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells, without blank rows, comments, rules and repeats of the header."""
    numbered = enumerate(lines[header + 1 :], start=header + 2)

    def run_on() -> Iterator[str]:
        yield from (f"\n{line}" for _, line in itertools.islice(numbered, _LINES_A_CELL))
        raise csv.Error("a quote is not closed")

    for number, line in numbered:
        stripped = line.strip()
        # "#N/A" in a first cell is a spreadsheet's error, not a comment.
        comment = stripped[:1] in _COMMENT and not re.match(r"#(N/A|[A-Z/0]+[!?])", stripped)
        if comment or line == lines[header] or re.fullmatch(r"[-=]{3,}|```\w*", stripped):
            continue
        try:
            cells = _split(line, separator, run_on())
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}.") from None
        if any(cells):
            yield number, cells


class _Numbers:
    """Reads cells with either decimal mark. In a file that has both, "1,250" and "1.250" are ambiguous."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._marks: set[str] = set()
        self._doubtful = ""

    def parse(self, cell: str, column: str, line: int) -> float:
        if not cell:
            return math.nan
        mark = "," if "," in cell else "." if "." in cell else ""
        try:
            value = float(cell.replace(",", ".").replace("D", "e")) if "_" not in cell else math.nan
        except ValueError:
            value = math.nan
        # A level of -inf dB is a true zero.
        if not (math.isfinite(value) or (value < 0 and column.endswith("_db"))):
            raise InputError(
                f"{self._path}, line {line}: {column} is {quote(cell)}, which is not a finite number."
                + " Where nothing was measured, leave the cell empty." * (not re.search(r"[1-9]", cell))
            )
        if mark:
            self._marks.add(mark)
            if not self._doubtful and cell[-4:-3] == mark and _THOUSANDS.fullmatch(cell):
                self._doubtful = f"line {line}: {column} is {quote(cell)}"
            if self._doubtful and len(self._marks) > 1:
                raise InputError(
                    f"{self._path}, {self._doubtful}, which may be in thousands, as the file's numbers have both "
                    '"." and ",". Use one decimal mark throughout, and no thousands separators.'
                )
        return value

"""Delimited text with a header line, as people and spreadsheets save it."""

import csv
import hashlib
import io
import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, Floats, Integers
from hpcopt.errors import InputError
from hpcopt.formats.cells import Numbers, Sheet, find_header, no_header
from hpcopt.formats.text import read_text

MAX_BYTES = 250_000_000
MAX_ROWS = 1_000_000
MAX_LINES = 10_000_000  # with blank ones, comments, and the rows of other frequencies
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has. An empty cell is NaN."""

    path: Path
    columns: dict[str, Floats]
    units: dict[str, str]  # of the columns whose heading gives one
    ignored: list[str]  # the names of the other columns
    lines: Integers  # the line of the file that each row stands on
    counted_in: str = "line"  # "sample" in a file that has no lines

    def refuse(self, wrong: Array, reason: str) -> None:
        """Raise an error at the first row where `wrong` is true."""
        if wrong.any():
            others = int(wrong.sum()) - 1
            more = f" The same holds for {others:,} more row{'s' * (others > 1)}." if others else ""
            raise InputError(f"{self.path}, {self.counted_in} {self.lines[np.argmax(wrong)]}: {reason}{more}")

    def filled(self, name: str) -> Floats:
        """A column that may have no empty cell."""
        self.refuse(np.isnan(self.columns[name]), f"{name} is empty.")
        return self.columns[name]

    def where(self, keep: Array) -> "Table":
        """The rows where `keep` is true."""
        columns = {name: column[keep] for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[keep])

    def digest(self, scales: Mapping[str, float]) -> str:
        """A hash of the numbers as read, and their units' sizes. Converting them first could round by the CPU."""
        sha = hashlib.sha256()
        for name in sorted(self.columns):
            sha.update(f"{name}[{scales[name]!r}]".encode())
            sha.update((np.nan_to_num(self.columns[name], nan=np.inf) + 0.0).astype("<f8").tobytes())
        return sha.hexdigest()


def read_lines(path: Path) -> list[str]:
    """The lines of a file of numbers, with plain blanks and minus signs."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: there are more than {MAX_LINES:,} lines, which is the limit.")
    return text.replace("\u00a0", " ").replace("\u2212", "-").split("\n")


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read the numeric columns of those names. The header is the first line that has all the required ones."""
    return table_in(path, read_lines(path), required, optional)


def table_in(path: Path, lines: list[str], required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """`read_table`, of lines that are already read."""
    sheet = find_header(path, lines, lambda headings: set(required) <= {heading.name for heading in headings})
    if not sheet:
        raise no_header(path, lines, ", ".join(required))
    names = [heading.name for heading in sheet.headings]
    wanted = {name: names.index(name) for name in (*required, *optional) if name in names}
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{path}, line {sheet.header + 1}: there are two columns named {name}.")
    return read_columns(sheet, wanted, {name: unit for name in wanted if (unit := sheet.headings[wanted[name]].unit)})


def read_columns(sheet: Sheet, wanted: Mapping[str, int], units: Mapping[str, str]) -> Table:
    """The columns at the `wanted` places. A row of units under the header overrides `units`."""
    path, width = sheet.path, len(sheet.headings)
    if len(sheet.lines) > MAX_ROWS:
        check_row_count(path, sum(1 for line in sheet.lines[sheet.header + 1 :] if line.strip()))
    numbers = Numbers(path)
    units = dict(units)
    values = array("d")
    row_lines: list[int] = []
    for line, cells in sheet.rows():
        if len(cells) < width or any(cells[width:]):
            hint = " With commas between cells, numbers need decimal points." * (len(cells) > width)
            model = "header" if any(heading.text for heading in sheet.headings) else "first row"
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cell{'s' * (len(cells) > 1)} "
                f"and the {model} has {width}.{hint * (sheet.separator == ',')}"
            )
        if not row_lines and _is_units_row([cells[place] for place in wanted.values()]):
            units |= {name: unit for name, place in wanted.items() if (unit := cells[place].strip("[]()- "))}
            continue
        values.extend([numbers.parse(cells[place], name, line) for name, place in wanted.items()])
        row_lines.append(line)
    if not row_lines:
        raise InputError(f"{path}: there are no rows under the header on line {sheet.header + 1}.")
    columns = np.array(values).reshape(-1, len(wanted)).T.copy()
    ignored = [h.name for place, h in enumerate(sheet.headings) if h.name and place not in wanted.values()]
    return Table(path, dict(zip(wanted, columns, strict=True)), units, ignored, np.array(row_lines))


def check_row_count(path: Path, count: int) -> None:
    """Refuse a file with too many rows."""
    if count > MAX_ROWS:
        raise InputError(f"{path}: there are more than {MAX_ROWS:,} rows, which is the limit.")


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

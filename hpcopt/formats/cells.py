"""The header, rows and numbers of delimited text."""

import csv
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hpcopt.errors import InputError, quote

_TITLE_LINES = 200
_LONGEST_HEADER = 100_000
SEPARATORS = ",;\t| "
COMMENT = "#%!"
_MOST_HEADER_TEXT = 400_000  # of all title lines together
_MOST_COLUMNS = 10_000
_LINES_A_CELL = 20
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"[\[(]([^\[\]()]*)[\])]$")


class Heading(NamedTuple):
    """The text "Ex Re [V/m]" has the name "ex_re" and the unit "V/m"."""

    text: str
    name: str
    unit: str

    @classmethod
    @functools.lru_cache(maxsize=1024)  # each format searches the title lines anew
    def of(cls, text: str) -> "Heading":
        unit = _UNIT.search(text)
        name = text[: unit.start()] if unit else text
        return cls(text, "_".join(re.split(r"[\s_-]+", name.strip("' ").lower())), unit[1].strip() if unit else "")


@dataclass(frozen=True)
class Sheet:
    """A text file whose rows follow `lines[header]`. Where they start at once, `header` is -1."""

    path: Path
    lines: list[str]
    header: int
    separator: str
    headings: list[Heading]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells, without blank rows, comments, rules and repeats of the header."""
        numbered = enumerate(self.lines[self.header + 1 :], start=self.header + 2)
        header = self.lines[self.header] if self.header >= 0 else None

        def run_on() -> Iterator[str]:
            yield from (f"\n{line}" for _, line in itertools.islice(numbered, _LINES_A_CELL))
            raise csv.Error("a quote is not closed")

        for number, line in numbered:
            stripped = line.strip()
            if is_comment(stripped) or line == header or re.fullmatch(r"[-=]{3,}|```\w*", stripped):
                continue
            try:
                cells = split(line, self.separator, run_on())
            except csv.Error as error:
                raise InputError(f"{self.path}, line {number}: {error}.") from None
            if any(cells):
                yield number, cells


def is_comment(stripped: str) -> bool:
    """Or blank. "#N/A" in a first cell is a spreadsheet's error, not a comment."""
    return stripped[:1] in COMMENT and not re.match(r"#(N/A|[A-Z/0]+[!?])", stripped)


def split(line: str, separator: str, more: Iterable[str] = ()) -> list[str]:
    """The cells of a row. A quoted cell may run on into the lines of `more`."""
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    rows = csv.reader(itertools.chain([line], more), delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows)]


def headings_of(line: str, separator: str) -> list[Heading]:
    """The columns that a line would name if it were the header."""
    line = line.lstrip(COMMENT + " ")
    try:
        cells = split(re.sub(r"(?<!\s)\s+(?=[\[(])", "", line) if separator == " " else line, separator)
    except csv.Error:
        return []
    headings = [Heading.of(cell) for cell in cells] if sum(map(bool, cells)) <= _MOST_COLUMNS else []
    while headings and not headings[-1].name:
        headings.pop()
    return headings


def title_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines that may be a header, with their indices."""
    left = _MOST_HEADER_TEXT
    for index, line in enumerate(lines[:_TITLE_LINES]):
        if len(line) <= min(left, _LONGEST_HEADER):
            left -= len(line)
            yield index, line


def find_header(path: Path, lines: list[str], suffices: Callable[[list[Heading]], bool]) -> Sheet | None:
    """Of the title lines whose names suffice, the last before the numbers: a title may mention them too."""
    found = None
    for index, line in title_lines(lines):
        if found and re.match(r'[\s,;|"]*+[-+.,]*+\d', line):
            break
        for separator in SEPARATORS:
            headings = headings_of(line, separator)
            if headings and suffices(headings):
                if not (found and line.lstrip()[0] in COMMENT and lines[found.header].lstrip()[0] not in COMMENT):
                    found = Sheet(path, lines, index, separator, headings)
                break
    return found


def no_header(path: Path, lines: list[str], names: str, mend: str = "") -> InputError:
    """The error for a file in which `find_header` found nothing."""
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        return InputError(f"{path}: the file is empty.")
    return InputError(f"{path}: no header line names the columns {names}. The file begins {quote(first)}.{mend}")


class Numbers:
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

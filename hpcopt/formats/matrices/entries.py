"""Complex numbers as NumPy, MATLAB, Octave, Julia, Mathematica, spreadsheets and engineers write them."""

import cmath
import contextlib
import re
from pathlib import Path

from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Numbers

_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eED][+-]?\d+)?"
_UNIT = "(?:im|[ijIJ])"
_REAL = re.compile(rf"[+-]?{_DIGITS}")
_COMPLEX = re.compile(rf"(?:([+-]?{_DIGITS})(?=[+-]))?([+-]{{0,2}})(?:({_DIGITS})?\*?{_UNIT}|{_UNIT}\*?({_DIGITS}))")
_GONE = re.compile(r"[(+-]*(nan|inf|infinity|n/?a|null|none|#[\w/]+[!?]?)([+-].*|[ij)]*)", re.IGNORECASE)
_PAIR = re.compile(r"\(\s*+([+-]?[\d.][^\s,()ij]*+)\s*+,\s*+([+-]?[\d.][^\s,()ij]*+)\s*+\)")
_LONGEST = 200


def without_pairs(line: str) -> str:
    """Fortran's and Octave's (1,2) as 1+2j, since the comma would split it."""
    return _PAIR.sub(r"\1+\2j", line) if "(" in line else line


def _plain(cell: str) -> str:
    cell = cell.strip("'")
    cell = cell[1:-1].strip() if cell.startswith("(") and cell.endswith(")") else cell
    return re.sub(r" ?([+*ij-]) ?", r"\1", " ".join(cell.split()))


def is_entry(cell: str) -> bool:
    """Whether it is a number, or stands for one that is missing. A lone i or j is taken for a name."""
    cell = _plain(cell[:_LONGEST])
    named = cell[:1].isalpha() and not _GONE.fullmatch(cell)
    return not named and any(form.fullmatch(cell) for form in (_REAL, _COMPLEX, _GONE))


class Entries:
    def __init__(self, path: Path, any_comma: bool) -> None:
        """Without `any_comma` in a cell, there is no doubt about the decimal mark."""
        self._path, self._numbers, self._any_comma = path, Numbers(path), any_comma

    def parse(self, cell: str, column: str, line: int) -> complex:
        if cell[:1] == "(" and cell[-2:] != "j)" and _REAL.fullmatch(_plain(cell)):
            raise InputError(
                f"{self._path}, line {line}: {column} is {quote(cell)}, which a spreadsheet may mean as negative. "
                "Write it with its sign, and no brackets."
            )
        if not self._any_comma and "_" not in cell:
            with contextlib.suppress(ValueError):  # the usual spellings, quickly
                if cmath.isfinite(value := complex(cell.replace("i", "j"))):
                    return value
        plain = _plain(cell) if len(cell) < _LONGEST else ""
        if _REAL.fullmatch(plain):
            return self._numbers.parse(plain, column, line)
        if parts := _COMPLEX.fullmatch(plain):
            real, size = (self._numbers.parse(p, column, line) for p in (parts[1] or "0", parts[3] or parts[4] or "1"))
            return complex(real, size * (-1) ** parts[2].count("-"))
        fault = f"{quote(cell)}, which is not a finite number such as 0.5 or 1+2j" if cell else "empty"
        raise InputError(f"{self._path}, line {line}: {column} is {fault}. Every feed needs a field at every point.")

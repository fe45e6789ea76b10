"""A surface as the rows [n, m, C, D] of design.json, in metres."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpcopt.em.reflector.surface import Term
from hpcopt.errors import InputError, quote
from hpcopt.formats.text import read_text

MOST_DEGREE = 30
_MOST_BYTES = 1_000_000


def check_rows(rows: Any) -> list[list[float]]:
    """Raises ValueError with a sentence for the user."""
    if not isinstance(rows, list) or not rows:
        raise ValueError("it must be a list of rows [n, m, C, D], or the path of a design.json.")
    seen = set()
    for number, row in enumerate(rows, start=1):
        numbers = isinstance(row, list) and all(type(cell) in (int, float) and abs(cell) < 1e9 for cell in row)
        if not numbers or len(row) != 4:
            raise ValueError(f"row {number} is {quote(row)}, and not the four numbers [n, m, C, D].")
        n, m, _, sine = row
        if n % 1 or m % 1 or min(n, m) < 0 or n + 2 * m > MOST_DEGREE:
            raise ValueError(f"in row {number}, n and m must be whole numbers from 0, with n + 2m up to {MOST_DEGREE}.")
        if (n, m) in seen:
            raise ValueError(f"row {number} repeats n = {n:g}, m = {m:g}.")
        if n == 0 and sine:
            raise ValueError(f"in row {number}, D must be 0: there is no sine term for n = 0.")
        seen.add((n, m))
    return [[float(cell) for cell in row] for row in rows]


def read_design(path: Path) -> dict[str, Any]:
    """A design.json, with its rows checked."""
    text = read_text(path, _MOST_BYTES)
    try:
        design = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON. Name the design.json of a run.") from None
    except RecursionError:
        design = None
    if not isinstance(design, dict) or "coefficients" not in design:
        raise InputError(f'{path}: it has no "coefficients". Name the design.json of a reflector.')
    try:
        return design | {"coefficients": check_rows(design["coefficients"])}
    except ValueError as error:
        raise InputError(f"{path}: coefficients: {error}") from None


def from_rows(rows: list[list[float]]) -> dict[Term, float]:
    pairs = ((int(n), int(m), (c, d)) for n, m, c, d in rows)
    return {Term(n, m, sine): values[sine] for n, m, values in pairs for sine in (False, True) if n or not sine}


def to_rows(surface: Mapping[Term, float]) -> list[list[float]]:
    pairs = sorted({(term.n, term.m) for term in surface})
    return [[n, m, *(surface.get(Term(n, m, sine), 0.0) for sine in (False, True))] for n, m in pairs]

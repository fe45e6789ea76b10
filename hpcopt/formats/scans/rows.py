"""Rows of numbers as solvers print them."""

import re
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats.table import MAX_BYTES, Table, check_row_count

METRES = dict.fromkeys(("x", "y", "z", "rho", "r"), "m")
CARTESIAN_COLUMNS = ("x", "y", "z", "ex_re", "ex_im", "ey_re", "ey_im", "ez_re", "ez_im")
MOST_BLOCKS = 20_000
_EXPONENT = re.compile(r"[eE][+-](\d+)$")


def numbers_in(path: Path, lines: Sequence[str], indices: Sequence[int], width: int, nan: bool = False) -> Floats:
    """Shape (rows, width), from the lines at `indices`. Blanks or commas part the numbers."""
    check_row_count(path, len(indices))
    values = array("d")
    for index in indices:
        cells = lines[index].replace(",", " ").split(maxsplit=width)
        if len(cells) != width:
            count = f"more than {width}" if len(cells) > width else f"{len(cells)} of its {width}"
            raise InputError(f"{path}, line {index + 1}: the row has {count} numbers. Export the file again.")
        try:
            values.extend(map(float, cells))
        except ValueError:
            raise InputError(f"{path}, line {index + 1}: {quote(lines[index].strip())} is not all numbers.") from None
    numbers = np.array(values).reshape(-1, width)
    wrong = (np.isinf(numbers) if nan else ~np.isfinite(numbers)).any(axis=1)
    if wrong.any():
        raise InputError(f"{path}, line {indices[int(np.argmax(wrong))] + 1}: a number is not finite.")
    if indices and indices[-1] == len(lines) - 1:
        _check_last_number(path, lines)
    return numbers


def table_of(
    path: Path, numbers: Floats, indices: Sequence[int], names: Sequence[str], units: Mapping[str, str] = METRES
) -> Table:
    """The columns of `numbers` under `names`; those with an empty name are left out."""
    columns = {name: numbers[:, place].copy() for place, name in enumerate(names) if name}
    return Table(path, columns, {name: units[name] for name in columns if name in units}, [], np.array(indices) + 1)


def check_count(path: Path, line: int, found: int, declared: int) -> None:
    """Refuse a block, which begins on `line`, that lacks some of its rows."""
    if declared > MAX_BYTES:
        raise InputError(f"{path}, line {line}: the block declares more rows than any file may have. Export it again.")
    if found < max(declared, 1):
        lack = f"{found:,} of the {declared:,} rows that it declares" if declared else "no rows"
        raise InputError(f"{path}, line {line}: the block has {lack}. The file is cut short; export it again.")


def check_block_count(path: Path, count: int) -> None:
    """Refuse a file with too many blocks."""
    if count > MOST_BLOCKS:
        raise InputError(f"{path}: there are more than {MOST_BLOCKS:,} blocks, which is the limit.")


def _check_last_number(path: Path, lines: Sequence[str]) -> None:
    """Where a file stops within a row, "1.5E-003" may have become "1.5E-0": a number still, but not the same."""
    before, last = (_EXPONENT.search(cell) for cell in lines[-1].replace(",", " ").split()[-2:])
    if before and not lines[-1].lower().endswith("nan") and (not last or len(last[1]) < len(before[1])):
        raise InputError(f"{path}, line {len(lines)}: the last number is cut short. Export the file again.")

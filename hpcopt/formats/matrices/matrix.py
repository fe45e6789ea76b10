"""A matrix as read, which knows where each of its rows came from."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, Complexes
from hpcopt.errors import InputError

MOST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Matrix:
    path: Path
    values: Complexes  # (points, feeds)
    lines: list[int] = field(default_factory=list)  # of a text file
    variable: str = ""
    warnings: list[str] = field(default_factory=list)
    polar_digest: str = ""  # of cells in polar form, whose conversion to `values` may round by the CPU

    @property
    def digest(self) -> str:
        return self.polar_digest or hashlib.sha256((self.values + 0.0).astype("<c16").tobytes()).hexdigest()

    def refuse(self, wrong: Array | np.bool_, reason: str) -> None:
        """Raise an error at the first row where `wrong` is true."""
        if wrong.any():
            row, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
            place = f"line {self.lines[row]} (row {row + 1})" if self.lines else f"row {row + 1}"
            more = f" The same holds for {others:,} more row{'s' * (others > 1)}." if others else ""
            raise InputError(f"{self.path}, {place}{f' of {self.variable}' * bool(self.variable)}: {reason}{more}")


def check_shape(path: Path, rows: int, columns: int) -> None:
    if not rows * columns:
        raise InputError(f"{path}: the matrix is empty. It needs a row for each point and a column for each feed.")
    if rows * columns > MOST_ENTRIES:
        raise InputError(
            f"{path}: the matrix has {rows:,} × {columns:,} entries, and the limit is {MOST_ENTRIES:,} in all. "
            "Sample the region more coarsely."
        )

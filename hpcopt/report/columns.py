"""Reads back the CSV files that a run wrote."""

import os
from pathlib import Path

import numpy as np

from hpcopt.arrays import NamedArrays
from hpcopt.report.canvas import LeftOutError


def read_columns(path: Path, *needed: str) -> NamedArrays:
    """The columns by name, with `name_re` and `name_im` joined into a complex `name`. Raises LeftOutError."""
    if not os.path.isfile(path):
        raise LeftOutError(f"the folder has no {path.name}.")
    try:
        with path.open(encoding="utf-8-sig") as file:
            names = file.readline().strip().split(",")
            rows = np.loadtxt(file, delimiter=",", ndmin=2)
    except OSError as error:
        raise LeftOutError(f"{path.name} cannot be read: {error.strerror}.") from None
    except ValueError:
        rows = np.empty((0, 0))
    if not len(rows) or rows.shape[1] != len(names):
        raise LeftOutError(f"{path.name} is not the table of numbers that the run wrote.")
    columns = dict(zip(names, rows.T, strict=True))
    for stem in [name[:-3] for name in names if name.endswith("_re") and f"{name[:-3]}_im" in names]:
        columns[stem] = columns.pop(f"{stem}_re") + 1j * columns.pop(f"{stem}_im")
    if missing := [name for name in needed if name not in columns]:
        raise LeftOutError(f"{path.name} has no column {missing[0]}.")
    return columns

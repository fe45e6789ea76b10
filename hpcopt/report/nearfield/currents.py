"""Reads currents.csv."""

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.report.canvas import LeftOutError
from hpcopt.report.columns import read_columns
from hpcopt.report.nearfield.geometry import AXES, points_of
from hpcopt.report.record import Record

_OHMS = 376.730313


def read_currents(record: Record) -> tuple[Floats, NamedArrays]:
    """The points (n, 3), and the components that are not zero: "Mx" and so on, and "ηJx" in the same unit."""
    columns = read_columns(record.folder / "currents.csv", *AXES)
    parts = {
        f"{symbol}{axis}": factor * np.nan_to_num(columns[letter + axis])
        for letter, symbol, factor in (("m", "M", 1), ("j", "ηJ", _OHMS))
        for axis in AXES
        if letter + axis in columns
    }
    parts = {name: values for name, values in parts.items() if values.any()}
    if not parts:
        raise LeftOutError("the currents are zero everywhere.")
    return points_of(columns), parts

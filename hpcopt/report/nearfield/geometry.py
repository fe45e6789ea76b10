"""Places in a near-field job, in its `length_unit`."""

import numpy as np

from hpcopt.arrays import Floats, Integers, NamedArrays
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.formats.quantities import metres_per
from hpcopt.report.record import Record

AXES = "xyz"


def unit_name(record: Record) -> str:
    unit = record.job["problem"]["length_unit"]
    return str({"wl": "λ", "um": "µm"}.get(unit, unit))


def source_region(record: Record) -> tuple[Floats, Floats]:
    """The source's centre and its size along x, y and z."""
    problem = record.job["problem"]
    scale, source = metres_per(problem["length_unit"], SPEED_OF_LIGHT / problem["frequency"]), problem["source"]
    center, size = ([*(source.get(key) or []), 0, 0, 0][:3] for key in ("center", "size"))
    return np.array(center) / scale, np.array(size) / scale


def points_of(columns: NamedArrays) -> Floats:
    return np.column_stack([columns[axis] for axis in AXES])


def cells(values: Floats, width: float = 1.0) -> tuple[Floats, Integers]:
    """The edges of cells around the distinct values, and each value's cell. A lone cell has that width."""
    quantum = np.ptp(values) * 1e-6 or 1.0
    _, first, index = np.unique(np.rint((values - values.min()) / quantum), return_index=True, return_inverse=True)
    centres = values[first]
    if len(centres) == 1:
        return centres + np.array([-width, width]) / 2, index
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]), index

"""What the probe reads of a source: the rows of the operator."""

import numpy as np

from hpcopt.arrays import Complexes, Integers
from hpcopt.em.source import Radiator, Source
from hpcopt.problems.nearfield.samples import Samples

_ENTRIES_AT_ONCE = 15_000


def operator_rows(
    source: Radiator, samples: Samples, point: Integers, component: Integers, extra_nodes: int = 0
) -> Complexes:
    """The reading of each of those samples for a unit value of each unknown: shape (rows, unknowns)."""
    rows = np.empty((len(point), source.unknowns), dtype=np.complex128)
    for part in _parts(len(point), source):
        at, along = point[part], component[part]
        if samples.probe and samples.looks is not None:
            polarisations = samples.directions(at, along)
            rows[part] = samples.probe.signals(
                source, samples.points[at], polarisations, samples.looks[at], extra_nodes
            )
            continue
        used, place = np.unique(at, return_inverse=True)
        fields = source.operator(samples.points[used], extra_nodes)
        rows[part] = (fields if samples.axes is None else samples.axes[used] @ fields)[place, along]
    return rows


def readings(source: Radiator, currents: Complexes, samples: Samples, field: Complexes | None = None) -> Complexes:
    """On a finer rule than the fit's, shaped like `samples.field`. `field` is E at the points, if that is at hand."""
    if isinstance(source, Source) and not samples.probe:
        field = source.near_field(currents, samples.points, extra_nodes=1) if field is None else field
        return field if samples.axes is None else np.einsum("nca,na->nc", samples.axes, field)
    values = np.zeros_like(samples.field)
    point, component = np.nonzero(~np.isnan(samples.field))
    for part in _parts(len(point), source):
        values[point[part], component[part]] = (
            operator_rows(source, samples, point[part], component[part], 1) @ currents
        )
    return values


def _parts(count: int, source: Radiator) -> list[slice]:
    stride = 2 * max(_ENTRIES_AT_ONCE // source.unknowns, 2)
    return [slice(start, start + stride) for start in range(0, count, stride)]

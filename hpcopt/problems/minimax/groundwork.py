"""What one rank works out before any search: Tissi's solution, the bound's weights, and the variables."""

from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays
from hpcopt.problems.minimax.solvers.programme import Limit, Programme
from hpcopt.problems.minimax.solvers.relaxation import Relaxed, relax
from hpcopt.problems.minimax.solvers.tissi import Course, cycle

_MOST_RESCALINGS = 3
_WELL_SCALED = 30.0
_FAINT = 1e-15


def groundwork(limits: Sequence[Limit], regions: Sequence[Complexes], complete: bool) -> NamedArrays:
    """An excitation is `basis` y; a `complete` basis has even the modes that reach no point.

    `unit` is about the size of the objective. `weights` are for the programme in that unit. The relaxation's optimum
    is the covariance of the excitations `spread` z, for random z; its first column is the strongest.
    """
    strengths = np.linalg.norm(regions[limits[0].region], axis=1)
    unit = float(strengths.min() if limits[0].sign > 0 else strengths.max())
    course, least = cycle(Programme.of(limits, regions, unit)), _FAINT * unit
    if limits[0].sign < 0:
        unit = max(float(np.abs(regions[limits[0].region] @ course.excitations[-1]).max()), least)
    unit, relaxed = _relax_in_scale(limits, regions, unit, least)
    values, vectors = np.linalg.eigh(relaxed.covariance)
    return {
        "unit": np.array([unit]),
        "weights": relaxed.weights,
        "basis": Programme.of(limits, regions, unit).scaled_modes(complete),
        "spread": np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]),
        "tissi": course.excitations[-1],
    } | _table(course, regions)


def _relax_in_scale(
    limits: Sequence[Limit], regions: Sequence[Complexes], unit: float, least: float
) -> tuple[float, Relaxed]:
    """A unit near the bound, but not under `least`, and the relaxation in that unit, with a covariance of excitations.

    The solver's tolerances assume a level near 1, which a deep cap or a poor first `unit` may be far from.
    """
    for attempts_left in reversed(range(_MOST_RESCALINGS)):
        programme = Programme.of(limits, regions, unit)
        basis = programme.scaled_modes()
        relaxed = relax(programme.in_basis(basis))
        level = float(np.sqrt(max(limits[0].sign * relaxed.level, 0))) or 1.0
        scale = float(np.clip(level, 1 / _WELL_SCALED, _WELL_SCALED))
        if scale == level or not attempts_left or not least < unit * level < unit / _FAINT:
            break
        unit *= level
    # Rows in the objective's unit keep their weights. Those of a fixed limit change with it.
    weights = np.where(programme.slope == 0, relaxed.weights / scale**2, relaxed.weights)
    return unit * scale, Relaxed(weights, relaxed.level / scale**2, basis @ relaxed.covariance @ basis.conj().T)


def _table(course: Course, regions: Sequence[Complexes]) -> NamedArrays:
    """The paper's, whose means are root mean squares."""
    mode = course.steps % course.modes.shape[1]

    def summary(x: Complexes) -> list[float]:
        size, *others = (np.abs(matrix @ x) for matrix in regions)
        return [size.min(), size.mean(), np.sqrt(np.mean(size**2)), size.max(), *(other.max() for other in others)]

    fields = np.array([summary(x) for x in course.excitations]).T.copy()
    names = "min_field", "mean_field", "rms_field", "max_field", "sidelobe_field"
    table = {"step": course.steps + 1, "mode": mode + 1} | dict(zip(names, fields, strict=False))
    table["mode_rms_field"] = np.sqrt(np.mean(np.abs(regions[0] @ course.modes) ** 2, axis=0))[mode]
    table["mode_power_percent"] = 100 * np.abs(course.excitations[-1].conj() @ course.modes)[mode] ** 2
    return {f"steps.{name}": column for name, column in table.items()}

"""The metrics and the tables of a design."""

import math
from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays, under_prefix
from hpcopt.formats.excitations import excitations_bytes
from hpcopt.formats.table import table_bytes
from hpcopt.problems.base import Analysis
from hpcopt.problems.minimax.fields import Fields
from hpcopt.problems.minimax.limits import measure
from hpcopt.problems.minimax.solvers.certificate import Certificate
from hpcopt.problems.minimax.solvers.penalty import split
from hpcopt.problems.minimax.solvers.programme import Limit
from hpcopt.problems.objective import Objective

FILE_NAMES = "excitations.csv", "illumination.csv", "sidelobes.csv", "weights.csv", "tissi.csv", "cluster.npz"
_STEP_COLUMNS = (
    *("step", "mode", "min_field", "mean_field", "rms_field", "max_field", "sidelobe_field"),
    *("mode_rms_field", "mode_power_percent"),
)
_NULL = 1e-10  # of the largest entry: a field that is zero but for rounding
_DARK = 1e-3  # of the most that the weakest point could have by itself


def analyse(
    x: Complexes,
    fields: Fields,
    regions: Sequence[Complexes],
    objective: Objective,
    limits: Sequence[Limit],
    certificate: Certificate,
    stored: NamedArrays,
) -> Analysis:
    """`x` has unit power, and `stored` is the groundwork."""
    amplitudes = fields.amplitudes(x)
    strongest = int(np.argmax(np.abs(amplitudes).round(12)))
    turn = abs(amplitudes[strongest]) / amplitudes[strongest]  # the common phase is free
    amplitudes = amplitudes * turn
    amplitudes[strongest] = amplitudes[strongest].real
    lit = [matrix @ x * turn for matrix in regions]

    measured, tissi = (
        {name: float(values[0]) for name, values in measure(regions, one[None]).items()} for one in (x, stored["tissi"])
    )
    value, bound, own = measured[objective.metric], certificate.bound, regions[limits[0].region]
    low, high = (value, bound) if objective.maximize else (bound, value)
    null = not objective.maximize and bound == 0 and value <= _NULL * np.abs(own).max()
    metrics = {
        objective.metric: value,
        "upper_bound" if objective.maximize else "lower_bound": bound,
        "gap_db": math.nan if objective.unmet(measured) else 0.0 if null else _gap_db(low, high),
        "tissi_field": tissi[objective.metric] if not objective.unmet(tissi) else math.nan,
        "mean_field": float(np.abs(lit[0]).mean()),
    }
    columns, steps, checked = fields.columns(), under_prefix("steps", stored), fields.check(amplitudes)
    files = {"excitations.csv": excitations_bytes(amplitudes, **columns.feeds)}
    for name, field, places in zip(FILE_NAMES[1:], lit, columns.points, strict=False):
        table = {"point": np.arange(1, len(field) + 1), "re": field.real, "im": field.imag, "field": np.abs(field)}
        files[name] = table_bytes(table | places)
    files["weights.csv"] = _weights_bytes(limits, certificate)
    files["tissi.csv"] = table_bytes({name: steps[name] for name in _STEP_COLUMNS if name in steps})
    arrays = dict(zip(("illumination", "sidelobes"), lit, strict=False)) | {"excitations": amplitudes}
    arrays |= {f"steps.{name}": column for name, column in steps.items()}
    for region, field in enumerate(lit):
        parts = (weights for limit, weights in zip(limits, certificate.weights, strict=True) if limit.region == region)
        arrays[f"weights.{region}"] = sum(parts, np.zeros(len(field)))
    warnings = _remarks(objective, certificate, own, null and len(limits) == 1) + checked.warnings
    return Analysis(
        split(amplitudes),
        metrics | measured | checked.metrics,
        files | checked.files,
        arrays | checked.arrays,
        warnings,
    )


def _remarks(objective: Objective, certificate: Certificate, matrix: Complexes, idle: bool) -> list[str]:
    """Where the job asks for the impossible, or is `idle`: met by an excitation that does nothing."""
    bound = np.array([certificate.bound])
    beyond = any(c.metric == objective.metric and c.violation(bound)[0] > 0 for c in objective.constraints)
    if certificate.impossible or beyond:
        return ["No excitation can meet the constraints, as the weights in weights.csv prove. Loosen them."]
    if objective.maximize and certificate.bound < _DARK * np.linalg.norm(matrix, axis=1).min():
        return [
            f"No excitation that meets the constraints has a min_field above {certificate.bound:.2g}, so they leave "
            "the coverage all but dark. Loosen them, and check that the two regions do not overlap."
        ]
    if idle:
        return [
            f"{objective.metric} is zero, as some excitations reach none of its points: the matrix has fewer "
            "independent rows than feeds. If the coverage must be lit, limit min_field in objective.require."
        ]
    return []


def _gap_db(low: float, high: float) -> float:
    return 20 * math.log10(high / low) if low > 0 and high > 0 else math.nan


def _weights_bytes(limits: Sequence[Limit], certificate: Certificate) -> bytes:
    counts = [len(weights) for weights in certificate.weights]
    return table_bytes(
        {
            "point": np.concatenate([np.arange(1, count + 1) for count in counts]),
            "weight": np.concatenate(certificate.weights),
            "metric": np.repeat([limit.metric for limit in limits], counts),
        }
    )

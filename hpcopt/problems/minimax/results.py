"""The metrics and the tables of a design."""

import math
from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays, under_prefix
from hpcopt.formats.excitations import excitations_bytes
from hpcopt.formats.table import table_bytes
from hpcopt.problems.base import Analysis
from hpcopt.problems.minimax.certificate import Certificate
from hpcopt.problems.minimax.fields import Fields
from hpcopt.problems.minimax.limits import measure
from hpcopt.problems.minimax.penalty import split
from hpcopt.problems.minimax.programme import Limit
from hpcopt.problems.objective import Objective

FILE_NAMES = "excitations.csv", "illumination.csv", "sidelobes.csv", "weights.csv", "tissi.csv", "cluster.npz"
_STEP_COLUMNS = (
    *("step", "mode", "min_field", "mean_field", "rms_field", "max_field", "sidelobe_field"),
    *("mode_rms_field", "mode_power_percent"),
)
_ROUNDING = 1e-13  # of the largest entry


def results(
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
    turn = abs(amplitudes[strongest]) / amplitudes[strongest]
    amplitudes = amplitudes * turn
    amplitudes[strongest] = amplitudes[strongest].real
    lit = [matrix @ x * turn for matrix in regions]

    measured = {name: float(values[0]) for name, values in measure(regions, x[None]).items()}
    value, zero = measured[objective.metric], _ROUNDING * float(np.abs(regions[limits[0].region]).max())
    metrics = {
        objective.metric: value,
        "upper_bound" if objective.maximize else "lower_bound": certificate.bound,
        "gap_db": math.nan
        if objective.unmet(measured)
        else _gap_db(value, certificate.bound, objective.maximize, zero),
        "tissi_field": float(stored[f"steps.{objective.metric}"][-1]),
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
        own = (weights for limit, weights in zip(limits, certificate.weights, strict=True) if limit.region == region)
        arrays[f"weights.{region}"] = sum(own, np.zeros(len(field)))
    proof = "No excitation can meet the constraints, as the weights in weights.csv prove. Loosen them."
    warnings = [proof] * (certificate.impossible or _beyond(objective, certificate.bound)) + checked.warnings
    return Analysis(
        split(amplitudes),
        metrics | measured | checked.metrics,
        files | checked.files,
        arrays | checked.arrays,
        warnings,
    )


def _beyond(objective: Objective, bound: float) -> bool:
    """Whether the job requires more of its objective than the bound allows."""
    return any(c.metric == objective.metric and c.violation(np.array([bound]))[0] > 0 for c in objective.constraints)


def _gap_db(value: float, bound: float, maximize: bool, zero: float) -> float:
    low, high = (value, bound) if maximize else (bound, value)
    if high <= zero and not maximize:
        return 0.0
    return 20 * math.log10(max(high / low, 1)) if low > 0 else math.nan


def _weights_bytes(limits: Sequence[Limit], certificate: Certificate) -> bytes:
    counts = [len(weights) for weights in certificate.weights]
    return table_bytes(
        {
            "point": np.concatenate([np.arange(1, count + 1) for count in counts]),
            "weight": np.concatenate(certificate.weights),
            "metric": np.repeat([limit.metric for limit in limits], counts),
        }
    )

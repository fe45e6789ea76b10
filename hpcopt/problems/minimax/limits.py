"""A job's objective and constraints, as limits on the field."""

from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Complexes
from hpcopt.errors import InputError
from hpcopt.problems.base import Metrics
from hpcopt.problems.minimax.solvers.programme import Limit
from hpcopt.problems.objective import Constraint, Objective

# The region of each worst case, and whether it is better high (1) or low (-1).
WORST_CASES = {"min_field": (0, 1), "max_field": (0, -1), "sidelobe_field": (1, -1)}
_MOST_ISOLATION_DB = 150
_FAINT = 1e-15  # of the largest entry: a field that rounding hides


def metric_names(regions: int) -> tuple[str, ...]:
    return ("min_field", "max_field", *("sidelobe_field", "isolation_db") * (regions > 1))


def measure(regions: Sequence[Complexes], x: Complexes) -> Metrics:
    """Of the excitations x (k, feeds), each of unit power."""
    sizes = [np.abs(x @ matrix.T) for matrix in regions]
    metrics = {"min_field": sizes[0].min(axis=1), "max_field": sizes[0].max(axis=1)}
    if len(sizes) > 1:
        low, high = metrics["min_field"], metrics.setdefault("sidelobe_field", sizes[1].max(axis=1))
        metrics["isolation_db"] = 20 * (np.log10(low + 1e-300) - np.log10(high + 1e-300))
    return metrics


def limits_of(objective: Objective) -> list[Limit]:
    """The objective, and then the constraints that shape the design. Raises InputError for those with no bound."""
    region, sign = WORST_CASES.get(objective.metric, (0, 0))
    if sign != (1 if objective.maximize else -1):
        raise InputError(
            f"objective: a minimax job cannot {'maximize' if objective.maximize else 'minimize'} {objective.metric}. "
            "It can maximize min_field, or minimize max_field or sidelobe_field."
        )
    found = (_limit(constraint, objective.metric) for constraint in objective.constraints)
    return [Limit(objective.metric, region, sign, ratio=1.0), *filter(None, found)]


def _limit(constraint: Constraint, objective: str) -> Limit | None:
    metric, limit = constraint.metric, constraint.limit
    region, sign = WORST_CASES.get(metric, (1, 1))
    place = f'objective.require: "{constraint}"'
    if sign != (1 if constraint.relation[0] == ">" else -1):
        raise InputError(f"{place} limits a worst case on the wrong side. Use {'>=' if sign > 0 else '<='}.")
    if metric == "isolation_db":
        if objective != "min_field":
            raise InputError(f"{place} goes only with maximizing min_field. Limit min_field or sidelobe_field.")
        if abs(limit) > _MOST_ISOLATION_DB:
            raise InputError(f"{place} is beyond ±{_MOST_ISOLATION_DB} dB, which is the limit.")
        return Limit(metric, region, -1, ratio=10 ** (-limit / 20))
    if limit <= 0 and sign < 0:
        raise InputError(f"{place} needs a limit above zero. It is a field, and not a level in dB.")
    return Limit(metric, region, sign, field=limit) if limit > 0 and metric != objective else None


def resolvable(limits: Sequence[Limit], regions: Sequence[Complexes]) -> list[Limit]:
    """With each field brought within the range that double precision can work in."""
    largest = [float(np.abs(matrix).max()) for matrix in regions]
    weakest = [float(np.abs(matrix).max(axis=1).min()) for matrix in regions]

    def clipped(limit: Limit) -> Limit:
        least = _FAINT * (weakest if limit.sign > 0 else largest)[limit.region]
        field = float(np.clip(limit.field, least, 1e3 * largest[limit.region]))
        return Limit(limit.metric, limit.region, limit.sign, field) if limit.field else limit

    return list(map(clipped, limits))

"""The check of one design on a finer grid: its metrics, where it breaks the mask, and its files."""

import math

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.array import DB
from hpcopt.formats.excitations import excitations_bytes
from hpcopt.formats.masks import Run
from hpcopt.formats.table import table_bytes
from hpcopt.problems.array import lobes
from hpcopt.problems.array.controls import weights_of
from hpcopt.problems.array.patterns import FLOOR, METRICS, OF_THE_MASK, ROUNDING_DB, Patterns
from hpcopt.problems.array.survey import WANTED_DB, Survey
from hpcopt.problems.base import Analysis

FILE_NAMES = ("excitations.csv", "pattern.csv", "violations.csv")
FINENESS = 8
_STEPS_DEG = (0.1, 0.05, 0.02, 0.01, 0.005)  # of pattern.csv
_ALIKE = 0.9  # the mean of unit phasors that are nearly in step
_AS_BAD_DB, _ELEMENT_NULL_DB = 0.05, 40
_MOST_SHIFTS = 2000
_SUPERDIRECTIVE = 10.0  # the input power, over the mean of |array factor|² in real directions


def analyse(survey: Survey, x: Floats, from_broadside: bool, watched: tuple[str, ...]) -> Analysis:
    """`x` is a design as it is built. `from_broadside` is how the user counts angles.

    A pattern may have no side lobe or no beamwidth. If the objective names one, it keeps the value that the search saw.
    """
    weights, line, mask = weights_of(x), survey.line, survey.mask
    fine = Patterns(Survey(line, mask, FINENESS), weights[None])
    names = [name for name in METRICS if mask.upper or mask.lower or name not in OF_THE_MASK]
    # The chapter's sums depend on the grid, and so stay on the search's.
    found = fine.metrics(names) | Patterns(survey, weights[None]).metrics({"f1", "f2", "f3"} & set(names))
    metrics = {name: float(values[0]) for name, values in found.items()}
    if not len(fine.side_lobes.value) and "sidelobe_db" not in watched:
        metrics["sidelobe_db"] = math.nan
    if np.isnan(fine.half_power).all() and "hpbw_deg" not in watched:
        metrics["hpbw_deg"] = math.nan

    files = {
        "excitations.csv": excitations_bytes(weights, z_wl=line.positions_wl),
        "pattern.csv": _pattern(fine, metrics),
    }
    arrays = {
        "weights": weights,
        "positions_wl": line.positions_wl,
        "upper": _outline(mask.upper),
        "lower": _outline(mask.lower),
    }
    warnings = []
    if "mask_violation_db" in metrics:
        breaches = arrays["violations"] = _breaches(fine)
        metrics["mask_violation_db"] = float(breaches[:, 0].max(initial=0))
        heads = ("violation_db", "theta_deg", "from_deg", "to_deg", "level_db", "limit_db")
        files["violations.csv"] = table_bytes(dict(zip(heads, breaches.T.round(6), strict=True)))
        if len(breaches):
            metrics["violation_theta_deg"] = float(breaches[0, 1])
            warnings.append(_complaint(breaches, from_broadside) + _cause(fine, breaches))
    theta = fine.survey.sphere[0]
    visible = np.average(lobes.sample(fine.series, theta)[0, 0], weights=np.sin(theta))
    if np.vdot(weights, weights).real > _SUPERDIRECTIVE * visible:
        warnings.append(
            "The design is superdirective: its elements nearly cancel, and small errors will spoil it. "
            'Add a constraint such as objective.require = ["taper_efficiency >= 0.5"].'
        )
    return Analysis(x, metrics, files, arrays, warnings)


def _breaches(fine: Patterns) -> Floats:
    """A row for each stretch outside the mask, the worst first, with the columns of violations.csv."""
    survey, rows = fine.survey, []
    for found, limit, sign in ((fine.over, survey.ceiling, 1), (fine.under, survey.floor, -1)):
        inside = survey.theta[~(sign * (fine.levels[0] - limit) > 0)]
        bounds = np.concatenate([[0], inside, [np.pi]])
        outside = np.setdiff1d(survey.theta, inside)
        seen = set()
        for i in np.argsort(-found.value, kind="stable"):
            theta, excess = found.theta[i], DB * found.value[i]
            place = int(np.searchsorted(inside, theta))
            if excess > ROUNDING_DB and place not in seen:
                seen.add(place)
                stretch = outside[
                    np.searchsorted(outside, bounds[place]) : np.searchsorted(outside, bounds[place + 1], "right")
                ]
                angles = np.degrees([theta, stretch.min(initial=theta), stretch.max(initial=theta)])
                level = DB * max(survey.line.level(fine.weights, np.array([[theta]]))[0, 0] - fine.peak[0], FLOOR)
                rows.append([excess, *angles, level, level - sign * excess])
    return np.array(sorted(rows, key=lambda row: -row[0])).reshape(-1, 6)


def _complaint(breaches: Floats, from_broadside: bool) -> str:
    excess, theta, _, _, level, limit = breaches[0]
    side = "above the upper" if level > limit else "below the lower"
    others = len(breaches) - 1
    more = f" It also fails in {others:,} other place{'s' * (others > 1)}: see violations.csv." * bool(others)
    angle = f"θ = {theta:.2f}°" + f" ({90 - theta:z.2f}° from broadside)" * from_broadside
    where = f"at {angle} the pattern is {excess:.3g} dB {side} limit of {limit:z.1f} dB"
    return f"The mask is not met: {where}.{more}"


def _cause(fine: Patterns, breaches: Floats) -> str:
    """A remark, if no excitation could have mended the worst breach, or one as bad."""
    survey, line = fine.survey, fine.survey.line
    worst = breaches[breaches[:, 0] > breaches[0, 0] - _AS_BAD_DB]
    over, theta = worst[:, 4] > worst[:, 5], np.radians(worst[:, 1])
    if (line.element.level(theta[~over]) < survey.gain.max() - _ELEMENT_NULL_DB / DB).any():
        return " The element itself radiates next to nothing there."
    # A grating lobe is a copy of the beam: the elements add there as they do at its peak, or where the mask wants it.
    beam = np.append(fine.peak_theta, theta[~over & (worst[:, 5] > WANTED_DB)])
    shifts = (np.cos(theta[over, None]) - np.cos(beam)).ravel()[:_MOST_SHIFTS]
    copies = np.abs(np.exp(1j * np.outer(shifts, line.kz)).mean(axis=1)) > _ALIKE
    grating = (copies & (np.abs(shifts) * line.length_wl > 0.9)).any()
    return " The cause is a grating lobe of the beam, which calls for closer elements." * bool(grating)


def _pattern(fine: Patterns, metrics: dict[str, float]) -> bytes:
    line = fine.survey.line
    step = next((step for step in _STEPS_DEG if math.radians(step) <= line.step(12, 1)), _STEPS_DEG[-1])
    theta_deg = np.round(np.arange(round(180 / step) + 1) * step, 6)
    theta = np.radians(theta_deg)
    level = np.log(lobes.sample(fine.series, theta)[0, 0]) / 2 + line.element.level(theta) - fine.peak[0]
    level_db = DB * np.clip(level, FLOOR, 0)
    columns = {"level_db": level_db, "directivity_dbi": level_db + metrics["directivity_dbi"]}
    return table_bytes({"theta_deg": theta_deg} | {name: column.round(6) + 0.0 for name, column in columns.items()})


def _outline(runs: list[Run]) -> Floats:
    """Rows of θ and level, with a row of NaN at each gap."""
    rows = [np.empty((0, 2))]
    for run in runs:
        if len(rows) > 1 and rows[-1][-1, 0] < run.theta_deg[0]:
            rows.append(np.full((1, 2), np.nan))
        rows.append(np.column_stack(run))
    return np.concatenate(rows)

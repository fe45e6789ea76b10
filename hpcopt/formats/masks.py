"""Levels against the angle from an array's axis: a mask's limits, and an element's pattern."""

import difflib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Array, Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Heading, find_header, no_header
from hpcopt.formats.scans.names import DEGREES, plain_unit
from hpcopt.formats.table import Table, read_columns, read_lines

MOST_ROWS = 20_000
DEEPEST_DB = -200.0
_SPELLINGS = {
    "theta_deg": ("theta_deg", "theta", "θ", "θ_deg", "angle_deg", "angle"),
    "upper_db": ("upper_db", "upper", "upper_limit", "max_db", "max"),
    "lower_db": ("lower_db", "lower", "lower_limit", "min_db", "min"),
    "gain_db": ("gain_db", "gain_dbi", "gain", "level_db", "db"),
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}


class Run(NamedTuple):
    """Levels joined by straight lines, with no step or gap. θ rises strictly, and there may be only one."""

    theta_deg: Floats
    level_db: Floats


@dataclass(frozen=True)
class Mask:
    """In dB of the pattern's peak. Where two runs share an angle, both hold."""

    upper: list[Run] = field(default_factory=list)
    lower: list[Run] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def limits(self, theta_deg: Floats) -> tuple[Floats, Floats]:
        """The upper and the lower limit at rising angles; NaN where there is none."""
        limits = np.full((2, len(theta_deg)), np.nan)
        for limit, runs, stricter in zip(limits, (self.upper, self.lower), (np.fmin, np.fmax), strict=True):
            for run in runs:
                part = span(theta_deg, run)
                limit[part] = stricter(limit[part], np.interp(theta_deg[part], *run))
        return limits[0], limits[1]


def span(theta_deg: Floats, run: Run) -> slice:
    """Those of the rising angles that a run covers."""
    return slice(np.searchsorted(theta_deg, run.theta_deg[0]), np.searchsorted(theta_deg, run.theta_deg[-1], "right"))


def read_mask(path: Path, from_broadside: bool = False) -> Mask:
    """A limit joins two rows that follow each other and both have it. A repeated angle makes a step."""
    table = _read(path, ("upper_db", "lower_db"), from_broadside)
    theta = table.columns["theta_deg"]
    upper, lower = (table.columns.get(name, np.full(len(theta), np.nan)) for name in ("upper_db", "lower_db"))
    table.refuse(upper < DEEPEST_DB, f"upper_db is below {DEEPEST_DB:g} dB, the deepest null that can be checked.")
    table.refuse(np.fmax(upper, lower) > 1e4, "a limit is above 10,000 dB. For no limit, leave the cell empty.")
    table.refuse(lower > upper, "lower_db is above upper_db, which no pattern can meet.")
    lower = np.where(lower <= DEEPEST_DB, np.nan, lower)
    mask = Mask(_runs(theta, upper), _runs(theta, lower))
    if not mask.upper and not mask.lower:
        raise InputError(f"{path}: the mask has no limit: upper_db and lower_db are empty.")

    def warn(wrong: Array, text: str) -> None:
        if wrong.any():
            mask.warnings.append(f"{path.name}, line {table.lines[np.argmax(wrong)]}: {text}")

    # Both lines are straight between two rows, so they can cross only at a row, or between the rows of a step.
    ceiling, floor = mask.limits(theta)
    clash = (lower > ceiling) | (upper < floor)
    table.refuse(
        ((lower > ceiling) & _alone(theta, lower)) | ((upper < floor) & _alone(theta, upper)),
        "the lower limit at this angle is above the upper one, which no pattern can meet.",
    )
    warn(clash, "both limits step at this angle, past each other. No pattern can follow: leave room for a slope.")
    warn(lower > 0, "lower_db is above 0 dB, the pattern's peak, and so cannot be met.")
    beside_a_gap = np.convolve(np.isnan(upper) & ~np.isnan(lower), [1, 0, 1])[1:-1] > 0
    warn(
        _alone(theta, upper) & (upper < 0) & beside_a_gap, "upper_db holds at this angle only: the next cell is empty."
    )
    if not mask.lower and np.nanmin(upper) >= 0:
        mask.warnings.append(f"{path.name}: every pattern meets this mask. Levels below the peak are negative.")
    if (theta[0], theta[-1]) in ((0, 90), (90, 180)):
        mask.warnings.append(
            f"{path.name}: the mask ends at broadside, and leaves the other side free. "
            f"Angles run from {'-90 to 90' if from_broadside else '0 to 180, with broadside at 90'}."
        )
    between, _ = mask.limits(np.union1d([0, 180], np.append(theta, (theta[:-1] + theta[1:]) / 2)))
    if (between < 0).all() and np.nanmax(upper) < 0:
        mask.warnings.append(f"{path.name}: upper_db is below 0 dB at every angle, but the pattern's peak is at 0 dB.")
    if len(table.columns) < 3 and table.ignored:
        mask.warnings.append(f"{path.name}: the column {quote(table.ignored[0])} is not used.")
    return mask


def read_element_pattern(path: Path, from_broadside: bool = False) -> Run:
    """In dB of its own peak."""
    table = _read(path, ("gain_db",), from_broadside)
    theta, gain = table.columns["theta_deg"], table.filled("gain_db")
    table.refuse(np.append(False, np.diff(theta) == 0), "the angle is repeated. Give one cut of the pattern.")
    if theta[0] > 0 or theta[-1] < 180:
        whole = "-90° to 90°" if from_broadside else "0° to 180°"
        raise InputError(f"{path}: an element's pattern must cover every angle from {whole}.")
    if np.isinf(gain).all():
        raise InputError(f"{path}: the element radiates nothing.")
    return Run(theta, np.maximum(gain - gain.max(), DEEPEST_DB))


def _read(path: Path, levels: tuple[str, ...], from_broadside: bool) -> Table:
    """With θ from the axis, in rising order."""
    lines = read_lines(path)

    def suffices(headings: list[Heading]) -> bool:
        names = {_NAMES.get(heading.name) for heading in headings}
        return "theta_deg" in names and bool(names & set(levels))

    sheet = find_header(path, lines, suffices)
    if not sheet:
        raise no_header(path, lines, f"theta_deg and {' or '.join(levels)}")
    if sum(1 for line in lines[sheet.header + 1 :] if any(map(str.isdigit, line))) > MOST_ROWS:
        raise InputError(f"{path}: there are more than {MOST_ROWS:,} rows, which is the limit.")
    wanted: dict[str, int] = {}
    for place, heading in enumerate(sheet.headings):
        name = _NAMES.get(heading.name, "")
        if name in ("theta_deg", *levels) and wanted.setdefault(name, place) != place:
            raise InputError(f"{path}, line {sheet.header + 1}: two columns give {name}.")
    table = read_columns(sheet, wanted, {name: sheet.headings[place].unit for name, place in wanted.items()})
    for name in levels:
        if name not in wanted and (near := difflib.get_close_matches(name, table.ignored, 1, 0.7)):
            raise InputError(
                f'{path}, line {sheet.header + 1}: unknown column {quote(near[0])}. Did you mean "{name}"?'
            )
    for name, unit in table.units.items():
        if plain_unit(unit) not in (
            DEGREES if name == "theta_deg" else ("", "db", "dbr", "dbc", *["dbi"] * (name == "gain_db"))
        ):
            usual = "degrees" if name == "theta_deg" else "dB of the peak"
            raise InputError(f"{path}: column {name} cannot be in {quote(unit)}. Give it in {usual}.")
    in_degrees = table.units["theta_deg"] or sheet.headings[wanted["theta_deg"]].name.endswith("deg")
    if not in_degrees and np.abs(table.filled("theta_deg")).max() < 3.15:
        raise InputError(f"{path}: every angle lies within π. Give them in degrees, in a column named theta_deg.")
    return _rising(table, from_broadside)


def _rising(table: Table, from_broadside: bool) -> Table:
    angles = table.filled("theta_deg")
    if from_broadside:
        table.refuse(np.abs(angles) > 90, 'with angles_from = "broadside", an angle lies from -90 to 90.')
    else:
        hint = ' For angles from -90 to 90, set problem.angles_from = "broadside".' * bool(np.abs(angles).max() <= 90)
        table.refuse(
            (angles < 0) | (angles > 180), f"theta_deg is from the array's axis, and lies from 0 to 180.{hint}"
        )
    theta = np.round(90 - angles if from_broadside else angles, 9) + 0.0
    steps = np.sign(np.diff(theta))
    way = int(np.sign(steps.sum()) or np.sign(theta[-1] - theta[0]) or 1)
    table.refuse(np.append(False, steps == -way), "the angle is out of order. The rows must rise, or fall, throughout.")
    return replace(table, columns=table.columns | {"theta_deg": theta}).where(np.arange(len(theta))[::way])


def _runs(theta: Floats, levels: Floats) -> list[Run]:
    """Without the rows that lie on the line between their neighbours."""
    fresh = np.append(True, (np.diff(theta) != 0) | (np.diff(levels) != 0))
    theta, levels, runs = theta[fresh], levels[fresh], []
    breaks = np.flatnonzero((np.diff(theta) == 0) | np.isnan(np.diff(levels))) + 1
    for angles, part in zip(np.split(theta, breaks), np.split(levels, breaks), strict=True):
        if not np.isnan(part[0]):
            corner = np.ones(len(part), dtype=bool)
            corner[1:-1] = np.abs(np.diff(np.diff(part) / np.diff(angles))) > 1e-11
            runs.append(Run(angles[corner], part[corner]))
    return runs


def _alone(theta: Floats, levels: Floats) -> Array:
    """The rows whose limit is joined to no other angle."""
    points = {(t, v) for run in _runs(theta, levels) if len(run.theta_deg) == 1 for t, v in zip(*run, strict=True)}
    return np.array([row in points for row in zip(theta, levels, strict=True)])

"""The near-field, far-field and point CSV files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.errors import InputError, quote, suggest
from hpcopt.formats import quantities
from hpcopt.formats.table import Table, read_table

AXES = ("x", "y", "z")
COMPONENTS = ("ex", "ey", "ez")
_PARTS = ("re", "im", "abs", "db", "deg")
_LARGEST = 1e100  # squares and their sums stay finite
_AMPLITUDE_UNITS = {"": 1.0, "v/m": 1.0, "mv/m": 1e-3, "uv/m": 1e-6, "kv/m": 1e3, "v": 1.0, "a.u.": 1.0, "lin": 1.0}
_LEVEL_UNITS = {"": 1.0, "db": 1.0, "dbm": 1.0, "dbv/m": 1.0, "dbmv/m": 1e-3, "dbuv/m": 1e-6}
_ANGLE_UNITS = {"": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
_UNITS = dict.fromkeys(("re", "im", "abs"), _AMPLITUDE_UNITS) | {"db": _LEVEL_UNITS, "deg": _ANGLE_UNITS}


@dataclass(frozen=True)
class Scan:
    """`field` (n, 3) in V/m at `points` (n, 3) in metres. NaN marks a component that was not measured."""

    points: Floats
    field: Complexes
    table: Table
    digest: str


@dataclass(frozen=True)
class Pattern:
    """r·E in volts: the columns of `field` (n, 2) are Eθ and Eφ."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes


def read_scan(path: Path, length_unit: str, wavelength: float) -> Scan:
    """Near-field samples. A unit in the header overrides `length_unit`."""
    known = [f"{component}_{part}" for component in COMPONENTS for part in _PARTS]
    table = read_table(path, AXES, known)
    for name in table.ignored:
        if re.match(r"e_?[xyz](_|re|im|$)", name):
            raise InputError(f"{path}: the column {quote(name)} is not known. {suggest(name, known)}")
    if len(table.columns) == len(AXES):
        raise InputError(f"{path}: there is no field column. Name them ex_re, ex_im, ey_re and so on.")
    field = np.column_stack([_phasor(table, component) for component in COMPONENTS])
    if np.isnan(field).all():
        raise InputError(f"{path}: every field cell is empty.")
    points = _positions(table, length_unit, wavelength)
    scales = {name: _scale(table, name, _UNITS[name[3:]]) for name in table.columns if name not in AXES}
    scales |= {axis: _metres_per(table, axis, length_unit, wavelength) for axis in AXES}
    return Scan(points, field, table, table.digest(scales))


def read_points(path: Path, length_unit: str, wavelength: float) -> tuple[Floats, Table]:
    """Positions in metres, shape (n, 3), and the table that they came from."""
    table = read_table(path, AXES)
    return _positions(table, length_unit, wavelength), table


def read_pattern(path: Path) -> Pattern:
    """A far field in the layout of farfield.csv."""
    components = ("etheta", "ephi")
    table = read_table(path, ("theta_deg", "phi_deg"), [f"{c}_{part}" for c in components for part in _PARTS])
    if not all(any(name.startswith(component) for name in table.columns) for component in components):
        raise InputError(f"{path}: a far field needs the columns etheta_re, etheta_im, ephi_re and ephi_im.")
    field = np.column_stack([_phasor(table, component) for component in components])
    table.refuse(np.isnan(field.sum(axis=1)), "a field cell is empty.")
    theta, phi = (table.filled(name) * _scale(table, name, _ANGLE_UNITS) for name in ("theta_deg", "phi_deg"))
    return Pattern(theta, phi, field)


def _positions(table: Table, length_unit: str, wavelength: float) -> Floats:
    columns = []
    for axis in AXES:
        scale = _metres_per(table, axis, length_unit, wavelength)
        table.refuse(np.abs(table.filled(axis)) > 1e9 * wavelength / scale, f"{axis} is beyond 1e9 wavelengths.")
        columns.append(table.columns[axis] * scale)
    return np.column_stack(columns)


def _metres_per(table: Table, axis: str, length_unit: str, wavelength: float) -> float:
    try:
        return quantities.metres_per(quantities.length_unit(table.units.get(axis, length_unit)), wavelength)
    except ValueError as error:
        raise InputError(f"{table.path}: column {axis}: {error}") from None


def _scale(table: Table, name: str, scales: dict[str, float]) -> float:
    written = table.units.get(name, "")
    unit = re.sub("[µμ]", "u", written.lower().replace(" ", ""))
    if unit not in scales:
        raise InputError(f"{table.path}: column {name} cannot be in {quote(written)}. {suggest('', list(scales)[1:])}")
    return scales[unit]


def _phasor(table: Table, component: str) -> Complexes:
    """One complex component from whichever pair of columns gives it; NaN where the file has none."""
    has = {part for part in _PARTS if f"{component}_{part}" in table.columns}
    if not has:
        return np.full(len(table.lines), complex(np.nan, np.nan))
    pair = next((pair for pair in (("re", "im"), ("abs", "deg"), ("db", "deg")) if has >= set(pair)), None)
    if pair is None:
        if has <= {"abs", "db"}:
            raise InputError(
                f"{table.path}: {component} has no phase, and amplitude-only data are not supported. "
                f"Add the column {component}_deg."
            )
        found = " and ".join(f"{component}_{part}" for part in sorted(has))
        raise InputError(f"{table.path}: {found} is not enough. Give {component}_re and _im, or _abs or _db with _deg.")
    names = [f"{component}_{part}" for part in pair]
    first, second = (table.columns[name] for name in names)
    table.refuse(np.isnan(first) != np.isnan(second), f"only one of {names[0]} and {names[1]} is given.")
    too_large = f"{component} is larger than {_LARGEST:g}."
    if pair[0] == "db":
        table.refuse(first > 20 * np.log10(_LARGEST), too_large)
        first = 10 ** (first / 20) * _scale(table, names[0], _LEVEL_UNITS)
    else:
        table.refuse(np.maximum(np.abs(first), np.abs(second)) > _LARGEST, too_large)
        first = first * _scale(table, names[0], _AMPLITUDE_UNITS)
    if pair[0] == "re":
        return np.asarray(first + 1j * second * _scale(table, names[1], _AMPLITUDE_UNITS))
    table.refuse(first < 0, f"{names[0]} is negative. If it is in dB, name the column {component}_db.")
    phase = np.radians(second * _scale(table, names[1], _ANGLE_UNITS))
    return np.asarray(first * (np.cos(phase) + 1j * np.sin(phase)))

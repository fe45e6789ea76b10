"""The complex excitations of an array's elements or of a cluster's feeds, a row each."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats, Integers, NamedArrays
from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Heading, find_header, no_header
from hpcopt.formats.scans.names import AMPLITUDE_UNITS, DEGREES, PART_SPELLINGS, RADIANS, plain_unit
from hpcopt.formats.table import Table, read_columns, read_lines, table_bytes

_FLOOR_DB = -300.0  # stands for an element that is off
_LARGEST = 1e100
_ROUNDING, _DUST = 0.02, 1e-6  # of the largest excitation: how far a row's forms may differ, rounded and in full
_PHASE_WORDS = *PART_SPELLINGS["phase"], "phases", "ph", "phi", "ang", "angle", "phase_shift"
_PHASE_STEMS = "", *(f"{word}_" for word in _PHASE_WORDS)
_SPELLINGS = {
    "element": ("element", "feed", "n"),
    "re": PART_SPELLINGS["re"],
    "im": PART_SPELLINGS["im"],
    "amplitude": PART_SPELLINGS["abs"],
    "amplitude_db": ("db", *(f"{word}_db" for word in (*PART_SPELLINGS["abs"], "level"))),
    "phase": _PHASE_WORDS,
    "phase_deg": [f"{stem}{unit}" for stem in _PHASE_STEMS for unit in ("deg", "degree", "degrees")],
    "phase_rad": [f"{stem}{unit}" for stem in _PHASE_STEMS for unit in ("rad", "radian", "radians")],
}
_ANGULAR = re.compile(r"pha|phi|ang|arg|deg|rad(ians?)?$|shift|[φϕψ°∠]")
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_AMPLITUDES, _PHASES = ("amplitude", "amplitude_db"), ("phase_deg", "phase_rad", "phase")


class Excitations(NamedTuple):
    weights: Complexes
    digest: str


def excitations_bytes(weights: Complexes, **extra_columns: Array) -> bytes:
    """excitations.csv. Elements count from 1, and `amplitude_db` is relative to the strongest."""
    amplitude = np.abs(weights)
    level = 20 * np.log10(np.maximum(amplitude / (amplitude.max() or 1), 10 ** (_FLOOR_DB / 20)))
    columns = {"element": np.arange(1, len(weights) + 1), "re": weights.real + 0.0, "im": weights.imag + 0.0}
    # These are for people to read, so 45° should not come out as 44.99999999999999.
    polar = {"amplitude_db": level.round(10) + 0.0, "phase_deg": np.angle(weights, deg=True).round(10) + 0.0}
    return table_bytes(
        columns | {"amplitude": np.array([float(f"{a:.13g}") for a in amplitude])} | polar | extra_columns
    )


def read_excitations(path: Path, count: int) -> Excitations:
    """From `re` and `im`, or from an amplitude or a level with a phase, which is 0 if there is none."""
    table = _read(path)
    if len(table.lines) != count:
        raise InputError(f"{path}: there are {len(table.lines):,} rows, and the job needs {count:,}, one an element.")
    has = table.columns.keys()
    if ("re" in has) != ("im" in has):
        raise InputError(f"{path}: there is only one of the columns re and im. Give both, or amplitude and phase_deg.")
    sizes = {name: _amplitudes(table, name) for name in _AMPLITUDES if name in has}
    turns = {name: np.exp(1j * _radians(table, name)) for name in _PHASES if name in has and (sizes or name != "phase")}
    if "re" in has:
        parts = np.array([table.filled("re"), table.filled("im")])
        table.refuse(np.abs(parts).max(axis=0) > _LARGEST, f"the excitation is larger than {_LARGEST:g}.")
        weights, source = parts[0] + 1j * parts[1], "re and im"
    else:
        if not turns and (doubtful := [name for name in table.ignored if _ANGULAR.search(name)]):
            mend = "Name it phase_deg or phase_rad, or delete it."
            raise InputError(f"{path}: the column {quote(doubtful[0])} may be the phase. {mend}")
        weights, source = next(iter(sizes.values())) * next(iter(turns.values()), 1 + 0j), "the other columns"
    if not weights.any():
        raise InputError(f"{path}: every excitation is zero.")
    _refuse_stale(table, weights, source, sizes, turns)
    digest = table.digest(dict.fromkeys(has, 1.0)) + repr(sorted(table.units.items()))
    return Excitations(np.asarray(weights[_order(table)], dtype=np.complex128), digest)


def _refuse_stale(table: Table, weights: Complexes, source: str, sizes: NamedArrays, turns: NamedArrays) -> None:
    """A file that gives an excitation in several forms may have been edited in only one."""
    unit = weights / np.abs(weights).max()
    misses = {name: np.abs(np.abs(unit) - size / (size.max() or 1)) for name, size in sizes.items()}
    misses |= {name: np.abs(unit - np.abs(unit) * turn) for name, turn in turns.items()}
    in_full = "re" in table.columns and (weights.round(8) != weights).any()
    for name, miss in misses.items():
        allowed = _DUST if in_full and np.median(miss) < _DUST / 1000 else _ROUNDING
        table.refuse(miss > allowed, f"{source} disagree with {name}. Delete the stale columns.")


def _name(heading: Heading) -> str | None:
    return _NAMES.get(heading.name)


def _read(path: Path) -> Table:
    lines = read_lines(path)

    def suffices(headings: list[Heading]) -> bool:
        names = set(map(_name, headings))
        return names >= {"re", "im"} or bool(names & set(_AMPLITUDES))

    sheet = find_header(path, lines, suffices)
    if not sheet:
        raise no_header(path, lines, "re and im, or amplitude and phase_deg")
    wanted: dict[str, int] = {}
    for place, heading in enumerate(sheet.headings):
        name = _name(heading)
        name = "amplitude_db" if name == "amplitude" and plain_unit(heading.unit) == "db" else name
        if name and wanted.setdefault(name, place) != place and name != "element":
            raise InputError(f"{path}, line {sheet.header + 1}: two columns give {name}.")
    return read_columns(sheet, wanted, {name: sheet.headings[place].unit for name, place in wanted.items()})


def _amplitudes(table: Table, amplitude: str) -> Floats:
    size, unit = table.filled(amplitude), plain_unit(table.units[amplitude])
    if amplitude == "amplitude_db" or unit == "db":
        table.refuse(size > 20 * np.log10(_LARGEST), f"the excitation is larger than {_LARGEST:g}.")
        size = 10 ** (size / 20)
    elif unit not in (*AMPLITUDE_UNITS, "a", "linear"):
        raise InputError(f"{table.path}: column amplitude cannot be in {quote(unit)}. Give it as a number, or in dB.")
    table.refuse(size < 0, "amplitude is negative. If it is in dB, name the column amplitude_db.")
    table.refuse(size > _LARGEST, f"the excitation is larger than {_LARGEST:g}.")
    return size


def _radians(table: Table, name: str) -> Floats:
    angles, unit = table.filled(name), plain_unit(table.units[name]) or name[len("phase_") :]
    if unit not in DEGREES | RADIANS:
        raise InputError(f"{table.path}: column {name} cannot be in {quote(unit)}. Choose from: deg, rad.")
    if not unit and 0 < np.abs(angles).max() <= 2 * np.pi + 0.01:
        raise InputError(
            f"{table.path}: every phase lies within 2π, so it may be in degrees or radians. "
            "Name the column phase_deg or phase_rad."
        )
    return np.radians(angles) if unit in DEGREES else angles


def _order(table: Table) -> Integers:
    """Rows that were sorted by another column go back into the order of their numbers."""
    if "element" not in table.columns:
        return np.arange(len(table.lines))
    order = np.argsort(table.filled("element"), kind="stable")
    repeated = np.zeros(len(order), dtype=bool)
    repeated[order[1:]] = np.diff(table.columns["element"][order]) == 0
    table.refuse(repeated, "an earlier row has the same element number.")
    return order

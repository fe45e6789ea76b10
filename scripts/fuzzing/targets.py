"""The table of targets. Each function reads a file, and lists the numbers and the sentences to be checked."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.formats import quantities
from hpcopt.formats.excitations import read_excitations
from hpcopt.formats.fields import Layout, read_pattern, read_points, read_scan
from hpcopt.formats.geojson import read_territory
from hpcopt.formats.masks import read_element_pattern, read_mask
from hpcopt.formats.matrices import read_matrix
from hpcopt.formats.nec.deck import read_deck
from hpcopt.formats.nec.expressions import evaluate
from hpcopt.formats.table import read_table
from hpcopt.problems.command import numbers, template
from hpcopt.problems.objective import Constraint
from scripts.fuzzing import arrays, seeds
from scripts.fuzzing.jobs import JOBS
from scripts.fuzzing.target import Target

_WAVELENGTH = SPEED_OF_LIGHT / 10e9
_BY_NAME = {"x": "Pos A", "y": "Pos B", "ey_db": "S21 (dB)", "ey_deg": "S21 (deg)"}
_BY_NUMBER = {"x": 1, "y": 2, "ey_db": 3, "ey_deg": 4}


def _text(path: Path) -> str:
    return path.read_bytes().decode("utf-8", "surrogateescape")


def _table(path: Path) -> list[Any]:
    table = read_table(path, ["a", "b"], ["c_db"])
    return [table.filled("a"), table.where(~np.isnan(table.columns["b"])).columns["b"]]


def _scan(path: Path, **layout: Any) -> list[Any]:
    """A fit squares the field and the distances, so the squares must be finite too."""
    scan = read_scan(path, "m", _WAVELENGTH, Layout(**layout))
    measured = scan.field[~np.isnan(scan.field)]
    axes = 0 if scan.axes is None else scan.axes
    return [scan.points**2, np.abs(measured) ** 2, axes, scan.frequency or 0, *scan.warnings]


def _points(path: Path) -> list[Any]:
    return [read_points(path, "m", _WAVELENGTH)[0] ** 2]


def _pattern(path: Path) -> list[Any]:
    pattern = read_pattern(path, _WAVELENGTH)
    return [pattern.theta_deg**2, pattern.phi_deg**2, np.abs(pattern.field) ** 2]


def _deck(path: Path) -> list[Any]:
    """Sizes are positive, so their logarithms are finite."""
    deck = read_deck(path)
    sizes = (deck.frequency, deck.lengths, deck.spacings, deck.radii, np.minimum(deck.conductivity, 1))
    return [*map(np.log, sizes), *deck.warnings]


def _quantity(path: Path) -> list[Any]:
    """The text as whichever quantities it is, and else the error for a length."""
    text, values = _text(path), []
    for convert in (quantities.frequency, quantities.duration):
        with contextlib.suppress(ValueError):
            values.append(np.log(convert(text)))
    return values or [quantities.length(text, "mm", _WAVELENGTH)]


def _constraint(path: Path) -> list[Any]:
    constraint = Constraint.parse(_text(path))
    assert Constraint.parse(str(constraint)) == constraint
    return [constraint.violation(np.array([0.0, 1.0]))]


def _template(path: Path) -> list[Any]:
    text, _ = template.read(path)
    template.check(text, {"n": 3, "length": 0.5}, str(path))
    return [len(template.fill(text, {"n": -7, "length": 1e300}))]


def _solver_output(path: Path) -> list[Any]:
    """A number that is not finite is a failed evaluation, so here only the time and an exception count."""
    patterns = (numbers.LAST_NUMBER, "gain = {number}", r"{number} dB")
    return [type(numbers.last_match(numbers.compile_pattern(p), _text(path))) is float for p in patterns]


def _territory(path: Path) -> list[Any]:
    territory = read_territory(path)
    assert all(polygon.is_valid for polygon in territory.shape.geoms)
    return [territory.shape.bounds, *territory.warnings]


def _mask(path: Path) -> list[Any]:
    mask = read_mask(path)
    limits = np.array(mask.limits(np.linspace(0, 180, 37)))
    return [limits[~np.isnan(limits)], *(part for run in mask.upper + mask.lower for part in run), *mask.warnings]


def _matrix(path: Path) -> list[Any]:
    matrix = read_matrix(path)
    return [matrix.values, *matrix.warnings]


def _value(read: Any, texts: tuple[str, ...]) -> Target:
    """For text that is not a file."""
    return Target(read, texts, pack=lambda _, text: text.encode(), refusal=ValueError)


TARGETS = {
    "table": Target(_table, seeds.TABLES),
    "delimited": Target(_scan, seeds.DELIMITED),
    "named": Target(partial(_scan, columns=_BY_NAME, position={"z": 0.1}), seeds.NAMED),
    "headerless": Target(partial(_scan, columns=_BY_NUMBER, position={"z": 0.1}), seeds.HEADERLESS),
    "points": Target(_points, seeds.DELIMITED),
    "feko": Target(_scan, seeds.FEKO),
    "hfss": Target(_scan, seeds.HFSS),
    "nec-output": Target(_scan, [seeds.NEC_OUTPUT]),
    "robot": Target(_scan, [seeds.ROBOT]),
    "npz": Target(_scan, arrays.SCANS, arrays.NPZ_EDITS, arrays.npz),
    "mat-5": Target(_scan, arrays.SCANS, arrays.EDITS, arrays.mat_5, byte_share=0.6),
    "mat-7.3": Target(_scan, arrays.SCANS, arrays.EDITS, arrays.mat_7_3, byte_share=0.7),
    "pattern": Target(_pattern, seeds.PATTERNS),
    "deck": Target(_deck, seeds.DECKS),
    "expression": _value(lambda path: [evaluate(_text(path), {"a": 2.0})], seeds.EXPRESSIONS),
    "quantity": _value(_quantity, seeds.QUANTITIES),
    "constraint": _value(_constraint, seeds.CONSTRAINTS),
    "template": Target(_template, seeds.TEMPLATES),
    "solver-output": _value(_solver_output, seeds.SOLVER_OUTPUTS),
    "geojson": Target(_territory, seeds.GEOJSON),
    "mask": Target(_mask, seeds.MASKS),
    "element": Target(read_element_pattern, seeds.ELEMENT_PATTERNS),
    "excitations": Target(lambda path: [np.abs(read_excitations(path, 3).weights) ** 2], seeds.EXCITATIONS),
    "matrix": Target(_matrix, seeds.MATRICES),
    "matrix-npy": Target(_matrix, arrays.MATRICES, arrays.EDITS, arrays.npy, byte_share=0.6),
    "matrix-npz": Target(_matrix, arrays.MATRICES, arrays.NPZ_EDITS, arrays.npz),
    "matrix-mat": Target(_matrix, arrays.MATRICES, arrays.EDITS, arrays.mat_5, byte_share=0.6),
} | JOBS

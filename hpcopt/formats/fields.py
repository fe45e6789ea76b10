"""Near-field scans, far-field patterns and lists of points, from any of the formats in `scans`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.errors import InputError
from hpcopt.formats.cells import find_header
from hpcopt.formats.scans import delimited, feko, nec, phasors, read_blocks
from hpcopt.formats.scans.columns import choose
from hpcopt.formats.scans.delimited import AXES, COMPONENTS
from hpcopt.formats.scans.names import PARTS
from hpcopt.formats.scans.positions import check_angles, positions_of
from hpcopt.formats.scans.request import Layout, Request
from hpcopt.formats.scans.scan import Scan, assemble
from hpcopt.formats.table import Table, read_lines, table_in

__all__ = ["AXES", "COMPONENTS", "Layout", "Pattern", "Scan", "read_pattern", "read_points", "read_scan"]

_SELF_DESCRIBING = Layout()
_FAR_COMPONENTS = ("etheta", "ephi")
_FAR_ANGLES = ("theta_deg", "phi_deg")


@dataclass(frozen=True)
class Pattern:
    """r·E in volts: the columns of `field` (n, 2) are Eθ and Eφ."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes


def read_scan(path: Path, length_unit: str, wavelength: float, layout: Layout = _SELF_DESCRIBING) -> Scan:
    """Near-field samples at the frequency of `wavelength`. A unit in the file overrides `length_unit`."""
    request = Request(path, length_unit, wavelength, layout)
    return assemble(request, read_blocks(request))


def read_points(path: Path, length_unit: str, wavelength: float) -> tuple[Floats, Table]:
    """Cartesian positions in metres, shape (n, 3), and the table that they came from."""
    request, lines = Request(path, length_unit, wavelength, _SELF_DESCRIBING), read_lines(path)
    if delimited.cartesian_header(request, lines):
        table = table_in(path, lines, AXES)
    else:
        sheet, _ = delimited.find_sheet(request, lines)
        chosen = choose(request, sheet.headings, sheet.header + 1, field=False)
        chosen.pop("frequency", None)
        table = delimited.read_chosen(sheet, chosen)
    return positions_of(request, table).points(), table


def read_pattern(path: Path, wavelength: float | None = None) -> Pattern:
    """A far field in the layout of farfield.csv, or from FEKO or NEC. `wavelength` picks among their frequencies."""
    lines = read_lines(path)
    ours = find_header(path, lines, lambda headings: set(_FAR_ANGLES) <= {heading.name for heading in headings})
    if not ours and feko.is_output(lines):
        tables = feko.far_fields(path, lines, wavelength)
    elif not ours and nec.is_output(lines):
        tables = nec.far_fields(path, lines, wavelength)
    else:
        tables = [table_in(path, lines, _FAR_ANGLES, [f"{c}_{part}" for c in _FAR_COMPONENTS for part in PARTS])]
    return Pattern(*map(np.concatenate, zip(*map(_far_field, tables), strict=True)))


def _far_field(table: Table) -> tuple[Floats, Floats, Complexes]:
    if not all(phasors.has_phase(table, component) for component in _FAR_COMPONENTS):
        raise InputError(f"{table.path}: a far field needs the columns etheta_re, etheta_im, ephi_re and ephi_im.")
    field = np.column_stack([phasors.phasor(table, component) for component in _FAR_COMPONENTS])
    table.refuse(np.isnan(field.sum(axis=1)), "a field cell is empty.")
    for name in _FAR_ANGLES:
        check_angles(table, name)
    theta, phi = (table.filled(name) * phasors.scale(table, name) for name in _FAR_ANGLES)
    return theta, phi, field

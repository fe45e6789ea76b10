"""HFSS's field calculator export (.fld) and near-field data (.nfd)."""

import math
import re

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import quote
from hpcopt.formats import quantities
from hpcopt.formats.cells import title_lines
from hpcopt.formats.scans import frequencies, rows
from hpcopt.formats.scans.request import Block, Request

_DATA = re.compile(
    r'(?P<axes>(?:\w{1,9}, ?){3})?(?P<complex>Complex )?(?P<kind>Vector|Scalar) data ?(?P<what>".*)', re.I
)
_GRID = re.compile(
    r"Grid Output Min: ?\[([^]]*)\] ?Max: ?\[([^]]*)\] ?Grid Size: ?\[([^]]*)\](?: ?Unit: ?(\S+))?", re.I
)
_NFD_HEADER = "#index,x,y,z,ex(real,imag),ey(real,imag),ez(real,imag)"


def is_fld(request: Request, lines: list[str]) -> bool:
    return _find(_DATA, lines) is not None


def is_nfd(request: Request, lines: list[str]) -> bool:
    return _nfd_header(lines) is not None


def read_fld(request: Request, lines: list[str]) -> list[Block]:
    """Rows of x, y, z in metres and a complex vector, or a complex scalar whose component the job names."""
    request.refuse_keys("HFSS's files", "columns", "position", "order")
    found = _find(_DATA, lines)
    assert found
    start, data = found
    names = _fld_columns(request, data, start + 1)
    indices = [index for index in range(start + 1, len(lines)) if lines[index].strip()]
    declared = 0
    if indices and (count := re.fullmatch(r"NumElems +(\d{1,12})", lines[indices[0]].strip())):
        declared, indices = int(count[1]), indices[1:]
    grid = _find(_GRID, lines[:start])
    corners, counts = _grid(request, *grid) if grid else (np.zeros(1), [declared])
    rows.check_count(request.path, start + 1, len(indices), math.prod(counts))
    numbers = rows.numbers_in(request.path, lines, indices, len(names), nan=True)
    unit = _row_unit(request, grid[1][4].strip('"'), corners, numbers) if grid and grid[1][4] else "m"
    table = rows.table_of(request.path, numbers, indices, names, dict.fromkeys("xyz", unit))
    outside = np.isnan(np.abs(numbers[:, 3:]).max(axis=1))
    if outside.all():
        raise request.error("every row is Nan, so the grid lies outside the solved region. Move it, and export again.")
    warning = f"{request.path}: the field is Nan in {outside.sum():,} of {len(outside):,} rows, which are left out."
    return [Block(table.where(~outside), warnings=[warning] * bool(outside.any()))]


def read_nfd(request: Request, lines: list[str]) -> list[Block]:
    """Under each `Frequency` line, rows of an index, x, y, z in metres, E and H."""
    request.refuse_keys("HFSS's files", "columns", "position", "order")
    start = _nfd_header(lines)
    assert start is not None
    declared, blocks = 0, list[tuple[float, int, list[int]]]()
    for index in range(start + 1, len(lines)):
        text = lines[index].strip().lower()
        if count := re.fullmatch(r"frequencies +(\d{1,9})", text):
            declared = int(count[1])
        elif text.startswith("frequency"):
            try:
                blocks.append((quantities.frequency(text.removeprefix("frequency")), index + 1, []))
            except ValueError as error:
                raise request.error(str(error), index + 1) from None
            rows.check_block_count(request.path, len(blocks))
        elif text and not text.startswith("#"):
            if not blocks:
                raise request.error("no Frequency line comes before this row. Export the file again.", index + 1)
            blocks[-1][2].append(index)
    if len(blocks) < max(declared, 1):
        raise request.error(
            f"it has {len(blocks)} of {max(declared, 1)} frequencies. It is cut short; export it again."
        )
    for _, line, indices in blocks:
        rows.check_count(request.path, line, len(indices), len(blocks[0][2]))
    frequency = frequencies.pick(request.path, [hertz for hertz, _, _ in blocks], request.wavelength)
    chosen = [index for hertz, _, indices in blocks if hertz == frequency for index in indices]
    numbers = rows.numbers_in(request.path, lines, chosen, 16 if "hx" in lines[start].lower() else 10)
    return [Block(rows.table_of(request.path, numbers, chosen, ("", *rows.CARTESIAN_COLUMNS)), frequency)]


def _find(pattern: re.Pattern[str], lines: list[str]) -> tuple[int, re.Match[str]] | None:
    matches = ((index, pattern.match(" ".join(line.split()))) for index, line in title_lines(lines))
    return next(((index, match) for index, match in matches if match), None)


def _nfd_header(lines: list[str]) -> int | None:
    return next((i for i, line in title_lines(lines) if "".join(line.lower().split()).startswith(_NFD_HEADER)), None)


def _fld_columns(request: Request, data: re.Match[str], line: int) -> tuple[str, ...]:
    if not data["complex"]:
        raise request.error(
            f"{data['kind']} data are real. Export the complex vector E from the field calculator, with no "
            "Real, Mag or AtPhase.",
            line,
        )
    if data["axes"] and re.findall(r"\w+", data["axes"].lower()) != ["x", "y", "z"]:
        raise request.error(f"the grid is in {quote(data['axes'].strip(', '))}. Export on a Cartesian grid.", line)
    if re.search(r"\bH[xyz]\b|_H\b", data["what"]):
        raise request.error("the file holds the magnetic field. Export the electric field.", line)
    if data["kind"].lower() == "vector":
        return rows.CARTESIAN_COLUMNS
    component = request.layout.component
    if not component:
        raise request.error('the field is a scalar. Add the key component, as in component = "ex".', line)
    return "x", "y", "z", f"{component}_re", f"{component}_im"


def _grid(request: Request, index: int, header: re.Match[str]) -> tuple[Floats, list[int]]:
    """The two corners in metres, and the fewest points that each axis can have."""
    try:
        low, high, step = ([quantities.length(cell, "m", 1.0) for cell in header[i].split()] for i in (1, 2, 3))
        # The header is rounded, so a last point that falls on the maximum by a hair is not counted on.
        counts = [int(abs((b - a) / d) + 1e-9) + 1 if d else 1 for a, b, d in zip(low, high, step, strict=True)]
    except (ValueError, OverflowError):
        counts = []
    if len(counts) != 3:
        raise request.error("the grid is not three lengths in each bracket. Export on a Cartesian grid.", index + 1)
    return np.array([low, high]), counts


def _row_unit(request: Request, stated: str, corners: Floats, numbers: Floats) -> str:
    """Under a header that ends in `Unit:`, the rows are in metres or in that unit. The grid's corners tell which."""
    try:
        unit = quantities.length_unit(stated)
    except ValueError as error:
        raise request.error(str(error)) from None
    reach, expected = float(np.nan_to_num(np.abs(numbers[:, :3])).max()), float(np.abs(corners).max())
    return min(("m", unit), key=lambda name: abs(reach * quantities.metres_per(name, request.wavelength) - expected))

"""Scans in delimited text, CST's ASCII export among them."""

import functools
import math
from dataclasses import replace

import numpy as np

from hpcopt.errors import InputError, quote
from hpcopt.formats import quantities
from hpcopt.formats.cells import Heading, Sheet, find_header, no_header
from hpcopt.formats.scans import frequencies, names
from hpcopt.formats.scans.columns import LIKE_A_FIELD, Column, choose, column_map, coordinates, place_of
from hpcopt.formats.scans.headerless import find_rows
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import Table, read_columns, table_in

AXES, COMPONENTS = names.COORDINATES["cartesian"], names.FRAMES["cartesian"]
_PLAIN_FIELDS = [f"{component}_{part}" for component in COMPONENTS for part in names.PARTS]
_PLAIN_FORMS = ({"re", "im"}, {"abs", "deg"}, {"db", "deg"})


def is_plain(request: Request, lines: list[str]) -> bool:
    """Whether the header has x, y, z and whole Cartesian phasors under exactly our names.

    No other column or title can then change what is read, since runs resume by the digest of such a table.
    """
    layout, sheet = request.layout, cartesian_header(request, lines)
    if not sheet or layout.columns or layout.component or layout.position:
        return False
    found = {heading.name for heading in sheet.headings}
    parts = [{part for part in names.PARTS if f"{component}_{part}" in found} for component in COMPONENTS]
    return (
        any(parts)
        and all(any(has >= form for form in _PLAIN_FORMS) for has in parts if has)
        and not any(map(LIKE_A_FIELD.match, found - set(_PLAIN_FIELDS)))
    )


def cartesian_header(request: Request, lines: list[str]) -> Sheet | None:
    """The header that has x, y and z under exactly those names."""
    return find_header(request.path, lines, lambda headings: set(AXES) <= {heading.name for heading in headings})


def read_plain(request: Request, lines: list[str]) -> list[Block]:
    """A table for which `is_plain` holds."""
    request.refuse_keys("a table", "order")
    sheet = cartesian_header(request, lines)
    assert sheet
    table = table_in(request.path, lines, AXES, _PLAIN_FIELDS)
    others = [Column(m[0], place, m[1]) for place, h in enumerate(sheet.headings) if (m := names.meaning(h))]
    block = Block(table)
    for column in others:
        if column.name == "frequency" and block.frequency is None:
            block = _at_frequency(request, sheet, table, column, certain=False)
    read = {names.component_of(name) for name in table.columns}
    unread = {names.component_of(column.name) for column in others} & set(names.ALL_COMPONENTS) - read
    if unread and not {"ex", "ey"} <= read:
        block.warnings.append(
            f"{request.path}: {', '.join(sorted(unread))} is not read beside {', '.join(sorted(read - set(AXES)))}. "
            "To read it, give its columns in the key columns."
        )
    return [block]


def read(request: Request, lines: list[str]) -> list[Block]:
    """Any other table."""
    request.refuse_keys("a table", "order")
    sheet, warnings = find_sheet(request, lines)
    chosen = choose(request, sheet.headings, sheet.header + 1)
    frequency = chosen.pop("frequency", None)
    block = Block(read_chosen(sheet, chosen))
    if frequency:
        # A bare "f" may be anything.
        mapped = any(name == "frequency" for name, _, _ in column_map(request))
        certain = (
            mapped or sheet.headings[frequency.place].name != "f" or names.plain_unit(frequency.unit) in names.HERTZ
        )
        block = _at_frequency(request, sheet, block.table, frequency, certain)
    return [replace(block, warnings=warnings + block.warnings)]


def read_chosen(sheet: Sheet, chosen: dict[str, Column]) -> Table:
    """The numbers of those columns."""
    places = {name: column.place for name, column in chosen.items()}
    table = read_columns(sheet, places, {name: column.unit for name, column in chosen.items() if column.unit})
    # The name of "Re(Ez)" is only "re", which would not tell the user which column is meant.
    unused = [h for place, h in enumerate(sheet.headings) if h.name and place not in places.values()]
    return replace(table, ignored=[heading.text for heading in unused])


def find_sheet(request: Request, lines: list[str]) -> tuple[Sheet, list[str]]:
    """Where the rows begin, and warnings about what was passed over."""
    entries = column_map(request)
    given = {name for name, _, _ in entries} | set(request.layout.position)
    numbers = [target for _, _, target in entries if isinstance(target, int)]
    if len(numbers) == len(entries) and coordinates(given) and any(map(names.is_field, given)):
        return find_rows(request, lines, numbers)

    def found(headings: list[Heading]) -> set[str]:
        mapped = {
            name for name, _, target in entries if isinstance(target, str) and place_of(target, headings) is not None
        }
        return mapped | {meaning[0] for heading in headings if (meaning := names.meaning(heading))}

    def whole(headings: list[Heading]) -> bool:
        has = found(headings)
        placed = all(place_of(target, headings) is not None for _, _, target in entries)
        return placed and bool(has) and coordinates(has | given) is not None

    # A header that lacks something is still found, so that the message can say what.
    sheet = find_header(request.path, lines, whole) or find_header(request.path, lines, lambda h: len(found(h)) > 1)
    if not sheet:
        wanted = [quote(target) for _, _, target in entries if isinstance(target, str)]
        mend = " Give the file's own headings, or the numbers of all its columns, in the key columns."
        raise no_header(request.path, lines, ", ".join(wanted) or "x, y, z or rho, phi, z or r, theta, phi", mend)
    return sheet, []


def _at_frequency(request: Request, sheet: Sheet, table: Table, column: Column, certain: bool) -> Block:
    """The rows of the job's frequency. Unless `certain` that the column counts, a mismatch is only a warning."""
    unit, first, values = column.unit, table.lines[0], []
    parse = functools.lru_cache(_frequency_in)
    for line, cells in sheet.rows():
        if line < first:
            unit = cells[column.place].strip("[]()- ") or unit
        else:
            values.append(parse(cells[column.place], unit))
    stated, heading = np.array(values), sheet.headings[column.place]
    try:
        table.refuse(~np.isfinite(stated), "the frequency is not a number.")
        keep, hertz = frequencies.matching(request.path, stated, unit, request.wavelength)
    except InputError as error:
        # Rows of several frequencies must never be fitted together. A column named f may hold something else.
        if certain or (heading.name != "f" and stated.max() > 1.01 * stated.min()):
            raise
        return Block(table, warnings=[f"{error} Every row is used, whatever its {quote(heading.text)}."])
    ignored = [name for name in table.ignored if name not in (heading.name, heading.text)]
    return Block(replace(table.where(keep), ignored=ignored), hertz)


def _frequency_in(cell: str, unit: str) -> float:
    """A cell in its column's unit, or NaN. The cell may have a unit of its own."""
    cell = cell.replace(",", ".").replace("D", "e")
    try:
        if cell.lower().endswith("hz"):
            return quantities.frequency(cell) / names.HERTZ.get(names.plain_unit(unit), 1.0)
        return float(cell)
    except ValueError:
        return math.nan

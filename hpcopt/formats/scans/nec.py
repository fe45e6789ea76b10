"""The near electric fields and radiation patterns that NEC-2 prints."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hpcopt.errors import InputError
from hpcopt.formats.cells import title_lines
from hpcopt.formats.scans import frequencies, rows
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import Table

_NEAR, _FAR = "NEAR ELECTRIC FIELDS", "RADIATION PATTERNS"
_NEAR_COLUMNS = ("x", "y", "z", "ex_abs", "ex_deg", "ey_abs", "ey_deg", "ez_abs", "ez_deg")
_FAR_COLUMNS = ("theta_deg", "phi_deg", "etheta_abs", "etheta_deg", "ephi_abs", "ephi_deg")
_NUMBER = r"(-?\d{0,9}\.\d{1,12}(?:E[+-]\d{1,3})?)"
_TITLE = re.compile(r"[- ]{3,60}([A-Z][A-Z ]{5,60}[A-Z])[- ]{3,60}")
_FREQUENCY = re.compile(rf"FREQUENCY ?[:=] *{_NUMBER} *MHZ")
_NE_CARD = re.compile(r"\*{0,9} ?(?:DATA CARD NO|INPUT LINE)[.:]? *\d+ +NE +\d+ +(\d{1,6}) +(\d{1,6}) +(\d{1,6}) ")
_RANGE = re.compile(rf"EXP\(-JKR\)/R ?[:=] *{_NUMBER} +AT PHASE[: ] *{_NUMBER}")
_ROW = re.compile(r"\s*+-?\d*+\.\d")


@dataclass
class _Listing:
    """The rows under one title."""

    line: int
    hertz: float
    declared: int
    at_range: tuple[float, float] = (1.0, 0.0)  # the size and phase of exp(-jkr)/r, where a pattern includes it
    rows: list[int] = field(default_factory=list)


def is_output(lines: list[str]) -> bool:
    return any("NUMERICAL ELECTROMAGNETICS CODE" in line.upper() for _, line in title_lines(lines))


def recognises(request: Request, lines: list[str]) -> bool:
    return is_output(lines)


def read(request: Request, lines: list[str]) -> list[Block]:
    """The points of every NE card. They are printed in x, y, z and metres whatever the card asks."""
    request.refuse_keys("NEC's output", "columns", "position", "order")
    listings = _listings(request.path, lines, _NEAR, "NE", request.wavelength)
    indices = [index for listing in listings for index in listing.rows]
    for index in indices:
        cells = _parted(lines[index]).split()
        lines[index] = " ".join(cells[:-1] if len(cells) == 10 else cells)  # some builds add the peak field
    numbers = rows.numbers_in(request.path, lines, indices, len(_NEAR_COLUMNS))
    return [Block(rows.table_of(request.path, numbers, indices, _NEAR_COLUMNS), listings[0].hertz)]


def far_fields(path: Path, lines: list[str], wavelength: float | None) -> list[Table]:
    """Tables of r·E for every RP card."""
    tables = []
    for listing in _listings(path, lines, _FAR, "RP", wavelength):
        for index in listing.rows:
            # Between the angles and the field stand gains, and a word that may be blank.
            cells = _parted(lines[index]).split()
            lines[index] = " ".join(cells[:2] + cells[-4:]) if len(cells) in (11, 12) else ""
            if not lines[index]:
                raise InputError(f"{path}, line {index + 1}: this is not a row of a pattern. Run NEC again.")
        numbers = rows.numbers_in(path, lines, listing.rows, len(_FAR_COLUMNS))
        table = rows.table_of(path, numbers, listing.rows, _FAR_COLUMNS)
        size, phase = listing.at_range
        if not 1e-100 < size < 1e100 or not math.isfinite(phase):
            raise InputError(f"{path}, line {listing.line}: the pattern's range is not usable. Run it with range 0.")
        columns = dict(table.columns)
        for component in ("etheta", "ephi"):
            columns[f"{component}_abs"] = np.clip(columns[f"{component}_abs"], -1e200, 1e200) / size
            columns[f"{component}_deg"] = columns[f"{component}_deg"] - phase
        tables.append(replace(table, columns=columns))
    return tables


def _listings(path: Path, lines: list[str], title: str, card: str, wavelength: float | None) -> list[_Listing]:
    """Those under `title` at the job's frequency."""
    listings: list[_Listing] = []
    hertz, declared, inside, finished = math.nan, 0, False, False
    for index, line in enumerate(lines):
        if _ROW.match(line):
            if inside:
                listings[-1].rows.append(index)
            continue
        text = line.strip()[:200].upper()
        if not text:
            continue
        inside = inside and not listings[-1].rows
        finished = finished or "RUN TIME" in text
        if (heading := _TITLE.fullmatch(text)) and text.startswith("-") and text.endswith("-"):
            inside = heading[1] == title
            if inside:
                listings.append(_Listing(index + 1, hertz, declared * (title == _NEAR)))
                rows.check_block_count(path, len(listings))
                finished = False
        elif stated := _FREQUENCY.match(text):
            hertz = float(stated[1]) * 1e6
        elif counts := _NE_CARD.match(text):
            declared = math.prod(map(int, counts.groups()))
        elif inside and (factor := _RANGE.match(text)):
            listings[-1].at_range = float(factor[1]), float(factor[2])
    if not listings:
        raise InputError(f"{path}: NEC printed no {title}. Add an {card} card, and run it again.")
    for listing in listings:
        rows.check_count(path, listing.line, len(listing.rows), listing.declared)
        if not math.isfinite(listing.hertz):
            raise InputError(
                f"{path}, line {listing.line}: no FREQUENCY line comes before this. Give the whole output."
            )
    if not finished:
        raise InputError(
            f"{path}: the output stops before NEC's closing RUN TIME line. It is cut short; run NEC again."
        )
    frequency = frequencies.pick(path, [listing.hertz for listing in listings], wavelength)
    return [listing for listing in listings if listing.hertz == frequency]


def _parted(row: str) -> str:
    """Fortran's fixed columns let a minus sign touch the number before it."""
    return re.sub(r"(?<=\d)-", " -", row)

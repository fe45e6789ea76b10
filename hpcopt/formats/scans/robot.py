"""The robot-arm scanner of the lens-horn data set (github.com/afnboss/nf-color-maps)."""

import re
from dataclasses import replace

from hpcopt.errors import quote
from hpcopt.formats.cells import Numbers, Sheet, find_header, title_lines
from hpcopt.formats.scans import frequencies
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import read_columns

_LEADING = ["frequency", "x", "y", "z"]  # the first stands over the points' numbers
_COPOLAR = {"HORIZONTAL": "ex", "VERTICAL": "ey"}


def recognises(request: Request, lines: list[str]) -> bool:
    sheet = _sheet(request, lines)
    return bool(sheet and re.search(r"### RESULT|AUT POLARIZATION", "\n".join(lines[: sheet.header]), re.IGNORECASE))


def read(request: Request, lines: list[str]) -> list[Block]:
    """A row is `Point n, x, y, z`, and then a real and an imaginary part for each frequency."""
    request.refuse_keys("the robot scanner's files", "columns", "position", "order")
    sheet = _sheet(request, lines)
    assert sheet
    title = "\n".join(lines[: sheet.header]).upper()
    numbers = Numbers(request.path)
    stated = [numbers.parse(heading.text, "a frequency", sheet.header + 1) for heading in sheet.headings[4:]]
    if not stated or stated[::2] != stated[1::2]:
        raise request.error("each frequency must stand twice, over a real and an imaginary part.", sheet.header + 1)
    frequency = frequencies.pick(request.path, stated, request.wavelength)
    place = 4 + stated.index(frequency)
    component = request.layout.component or _component(request, title)
    for number, line in enumerate(lines[sheet.header :], start=sheet.header + 1):
        if line.startswith("###") and "POL" in line.upper():
            raise request.error("a second measurement begins here. Save each in a file of its own.", number)

    unit = re.search(r"\bX ?\((\w{1,10})\)", title)
    places = {"x": 1, "y": 2, "z": 3, f"{component}_re": place, f"{component}_im": place + 1}
    table = read_columns(sheet, places, dict.fromkeys("xyz", unit[1].lower() if unit else "mm"))
    _check_count(request, title, len(table.lines), int(table.lines[-1]))
    distance = re.search(r"DISTANCE AUT/ROBOT \(MM\): {0,9}(\d{1,9}(?:[.,]\d{1,9})?)", title)
    hint = ""
    if distance:
        millimetres = float(distance[1].replace(",", "."))
        hint = (
            f"The file's header gives the antenna distance {millimetres:g} mm, and z is counted from the first plane."
        )
    return [Block(replace(table, ignored=[]), frequency, hint=hint)]


def _sheet(request: Request, lines: list[str]) -> Sheet | None:
    """The last list of frequencies holds those of the test; the first holds the analyser's, before any multiplier."""
    end = next((index for index, line in title_lines(lines) if re.match(r'\s*+"?point \d', line.lower())), None)
    sheet = find_header(request.path, lines[:end], lambda headings: [h.name for h in headings[:4]] == _LEADING)
    return replace(sheet, lines=lines) if sheet else None


def _component(request: Request, title: str) -> str:
    kinds = [kind for kind in re.findall(r"### {0,9}([A-Z][\w-]{0,20})", title) if kind != "RESULT"]
    polarisation = re.search(r"AUT POLARIZATION:[ \t]{0,9}(\w{0,20})", title)
    stated = polarisation[1] if polarisation else ""
    if kinds != ["COPOL"] or stated not in _COPOLAR:
        raise request.error(
            f"a {quote(' '.join(kinds))} measurement with the polarisation {quote(stated)} does not say which "
            'component it holds. Add the key component, as in component = "ey".'
        )
    return _COPOLAR[stated]


def _check_count(request: Request, title: str, rows: int, last_line: int) -> None:
    """A file holds one plane of the declared volume, or all of it."""
    counts = {axis: int(count) for axis, count in re.findall(r"POINTS \(([XYZ])\): {0,9}(\d{1,9})", title)}
    plane = counts.get("X", 1) * counts.get("Y", 1)
    declared = plane if rows <= plane or len(counts) < 3 else plane * counts["Z"]
    if rows < declared:
        raise request.error(
            f"the file ends after {rows:,} of the {declared:,} points that its header declares. Copy it again.",
            last_line,
        )

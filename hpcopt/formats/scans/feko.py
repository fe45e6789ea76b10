"""FEKO's near-field (.efe) and far-field (.ffe) files."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Heading, title_lines
from hpcopt.formats.scans import frequencies, names, rows
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import Table, check_row_count

_UNITS = rows.METRES | dict.fromkeys(names.ANGLES, "deg")
_GLOBAL_FRAME = {"origin": (0, 0, 0), "uvector": (1, 0, 0), "vvector": (0, 1, 0)}
_LOCAL_AXES = {"u": "x", "v": "y", "n": "z"}
_FAR_COLUMNS = ("theta", "phi", "etheta_re", "etheta_im", "ephi_re", "ephi_im")
_MOST_KEYS = 100


@dataclass
class _Solution:
    """One block: a request at one frequency. Keys are in lower case, with letters only."""

    path: Path
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {reason}")

    def numbers(self, key: str, count: int) -> list[float]:
        text = self.keys.get(key, "")
        try:
            values = [float(cell) for cell in re.sub(r"[(),;]", " ", text).split()]
        except ValueError:
            values = []
        if len(values) != count or not all(abs(value) < 1e20 for value in values):
            raise self.error(f"the block's header gives {quote(key)} as {quote(text)}. Export the file again.")
        return values

    def placement(self) -> Floats | None:
        default = np.array(list(_GLOBAL_FRAME.values()), float)
        frame = np.array([self.numbers(k, 3) if k in self.keys else v for k, v in _GLOBAL_FRAME.items()], float)
        if np.linalg.norm(np.cross(*frame[1:])) <= 1e-9 * max(np.linalg.norm(frame[1:], axis=1).prod(), 1e-20):
            raise self.error("the U-Vector and the V-Vector do not span a plane.")
        return None if np.array_equal(frame, default) else frame

    def table(self, lines: list[str], wanted: tuple[str, ...]) -> Table:
        found = [_our_name(heading) for heading in self.headings]
        if any(found.count(name) != 1 for name in wanted):
            raise self.error(f"the block's columns are {quote(' '.join(self.headings))}, not {', '.join(wanted)}.")
        numbers = rows.numbers_in(self.path, lines, self.rows, len(found), nan=True)
        return rows.table_of(self.path, numbers, self.rows, [name * (name in wanted) for name in found], _UNITS)


def is_output(lines: list[str]) -> bool:
    """A block's own header counts too: read as a table, a file without its first lines would mix frequencies."""
    return any(re.match(r"\s*+#(# ?file type|no\. of header lines) ?:", line.lower()) for _, line in title_lines(lines))


def recognises(request: Request, lines: list[str]) -> bool:
    return is_output(lines)


def read(request: Request, lines: list[str]) -> list[Block]:
    """Every request at the job's frequency."""
    request.refuse_keys("FEKO's files", "columns", "position", "order")
    _check_type(request.path, lines, "electric near field", ".efe")
    frequency, solutions = _at_frequency(request.path, lines, request.wavelength)
    blocks = []
    for solution in solutions:
        system = solution.keys.get("coordinatesystem", "cartesian").lower()
        result = solution.keys.get("resulttype", "electric field values")
        if system not in names.FRAMES:
            raise solution.error(
                f"{quote(system)} coordinates are not read. Request Cartesian, cylindrical or spherical."
            )
        if "field" not in result.lower():
            raise solution.error(f"the block holds {quote(result)}. Request the electric field.")
        parts = [f"{component}_{part}" for component in names.FRAMES[system] for part in ("re", "im")]
        table = solution.table(lines, (*names.COORDINATES[system], *parts))
        table.refuse(np.isnan(sum(np.sign(table.columns[name]) for name in parts)), "a number is not finite.")
        blocks.append(Block(table, frequency, placement=solution.placement()))
    return blocks


def far_fields(path: Path, lines: list[str], wavelength: float | None) -> list[Table]:
    """Tables with the columns of farfield.csv."""
    _check_type(path, lines, "far field", ".ffe")
    tables = []
    for solution in _at_frequency(path, lines, wavelength)[1]:
        if solution.placement() is not None:
            raise solution.error("the far field is in a local frame. Request it in the global one.")
        table = solution.table(lines, _FAR_COLUMNS)
        columns = {name + "_deg" * (name in names.ANGLES): column for name, column in table.columns.items()}
        tables.append(Table(path, columns, {}, [], table.lines))
    return tables


def _check_type(path: Path, lines: list[str], wanted: str, extension: str) -> None:
    for index, line in title_lines(lines):
        stated = re.match(r"## ?file type ?: ?(.*)", " ".join(line.lower().split()))
        if stated and not stated[1].startswith(wanted):
            raise InputError(
                f"{path}, line {index + 1}: this is {quote(stated[1])}. Export the {wanted} ({extension})."
            )


def _at_frequency(path: Path, lines: list[str], wavelength: float | None) -> tuple[float, list[_Solution]]:
    solutions = _solutions(path, lines)
    if not solutions:
        raise InputError(f"{path}: there is no block of results. Export the file again.")
    for solution in solutions:
        counts = [solution.numbers(key, 1)[0] for key in solution.keys if re.fullmatch("noof.*samples", key)]
        # A Cartesian boundary has fewer rows than its counts say, and is refused by its name.
        if "boundary" not in solution.keys.get("coordinatesystem", "").lower():
            rows.check_count(path, solution.line, len(solution.rows), math.prod(map(int, counts)) if counts else 0)
    stated = [solution.numbers("frequency", 1)[0] for solution in solutions]
    frequency = frequencies.pick(path, stated, wavelength)
    chosen = [solution for solution, hertz in zip(solutions, stated, strict=True) if hertz == frequency]
    check_row_count(path, sum(len(solution.rows) for solution in chosen))
    return frequency, chosen


def _solutions(path: Path, lines: list[str]) -> list[_Solution]:
    """Comments are taken out of `lines` on the way."""
    solutions: list[_Solution] = []
    for index, line in enumerate(lines):
        if "**" in line:
            line = lines[index] = line.partition("**")[0]
        text = line.strip()
        if not text or text.startswith("##"):
            continue
        if not text.startswith("#"):
            if solutions:
                solutions[-1].rows.append(index)
            continue
        if not solutions or solutions[-1].rows:
            solutions.append(_Solution(path, index + 1))
            rows.check_block_count(path, len(solutions))
        key, colon, value = text[1:1000].partition(":")
        if key.lstrip().startswith('"'):
            solutions[-1].headings = solutions[-1].headings or re.findall(r'"([^"]*)"', text[:1000])
        elif colon and len(solutions[-1].keys) < _MOST_KEYS:
            solutions[-1].keys[re.sub("[^a-z]", "", key.lower())] = value.strip()
    return solutions


def _our_name(heading: str) -> str:
    heading = re.sub(r"(^|(?<=\(e))[uvn](?=\)?$)", lambda axis: _LOCAL_AXES[axis[0]], heading.lower())
    return (names.meaning(Heading.of(heading)) or [""])[0]

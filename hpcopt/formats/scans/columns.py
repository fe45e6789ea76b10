"""Which of a file's columns or arrays are read, and as what."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hpcopt.errors import quote, suggest
from hpcopt.formats.cells import Heading
from hpcopt.formats.scans import names
from hpcopt.formats.scans.names import ALL_COMPONENTS, COORDINATES, FRAMES, UNNAMED, component_of, is_field
from hpcopt.formats.scans.request import Request

FIELD_NAMES = [f"{component}_{part}" for component in ALL_COMPONENTS for part in (*names.PARTS, "rad")]
LIKE_A_FIELD = re.compile(r"e_?[xyz](_|re|im|$)")
_LIKE_A_PHASE = re.compile(r"phase|(^|_)(arg|ang|angle|ph)($|_)")
_R_FOR_RHO = ("r", "phi", "z")  # beside phi and z, people write r for the distance from the axis


class Column(NamedTuple):
    name: str
    place: int
    unit: str


def column_map(request: Request) -> list[tuple[str, str, str | int]]:
    """Our name, the unit that its key gives, and the heading or number, for each entry of `columns`."""
    entries: list[tuple[str, str, str | int]] = []
    for key, target in request.layout.columns.items():
        meaning = names.meaning(Heading.of(key))
        if not meaning:
            known = [*names.LENGTHS, "theta_deg", "phi_deg", "frequency", *FIELD_NAMES]
            if not (offer := suggest(key, known)).startswith("Did"):
                offer = "Give a coordinate such as x or phi_deg, a part of the field such as ex_re, or frequency."
            raise request.error(f"columns cannot give {quote(key)}. {offer}")
        if isinstance(target, int) and target < 1:
            raise request.error(f"columns gives {key} as {target}, but columns are numbered from 1.")
        if any(meaning[0] == name for name, _, _ in entries):
            raise request.error(f"columns gives {meaning[0]} twice.")
        entries.append((*meaning, target))
    return entries


def place_of(target: str | int, headings: Sequence[Heading]) -> int | None:
    """The index of the column that an entry of `columns` points to. An exact match comes before a loose one."""
    if isinstance(target, int):
        return target - 1 if target <= len(headings) else None
    wanted = Heading.of(target.strip())
    for matches in (
        [h.text == wanted.text for h in headings],
        [h.name == wanted.name and wanted.unit.lower() in ("", h.unit.lower()) for h in headings],
    ):
        if any(matches):
            return matches.index(True) if sum(matches) == 1 else None
    return None


def coordinates(found: Collection[str], needed: Collection[str] = ()) -> tuple[str, ...] | None:
    """The first system of which all coordinates are `found`, and which has the `needed` ones."""
    systems = (*COORDINATES.values(), _R_FOR_RHO)
    return next((system for system in systems if set(needed) <= set(system) <= set(found)), None)


def choose(request: Request, headings: Sequence[Heading], line: int | None, field: bool = True) -> dict[str, Column]:
    """The positions, the field and the frequency among `headings`, which stand on `line`."""
    mapped = _mapped(request, headings, line)
    taken = {column.place for column in mapped}
    given = {column.name for column in mapped}
    meanings = [(place, names.meaning(heading)) for place, heading in enumerate(headings) if place not in taken]
    found = mapped + [Column(m[0], place, m[1]) for place, m in meanings if m and m[0] not in given]
    present = {column.name for column in found}

    constants = set(request.layout.position)
    if both := sorted(constants & present):
        raise request.error(f"position gives {both[0]}, which the file has too. Remove it from position.", line)
    system = coordinates(present | constants, constants | given & {*names.LENGTHS, *names.ANGLES})
    if not system:
        listed = ", ".join(quote(heading.text) for heading in headings[:12] if heading.text) or "those of columns"
        raise request.error(
            f"the positions need x, y, z or rho, phi, z or r, theta, phi, and the names are {listed}. "
            "Give other names in the key columns, and a constant coordinate in the key position.",
            line,
        )
    kept = {*system, "frequency"}
    if field:
        unknown = [headings[place] for place, meaning in meanings if not meaning]
        kept |= _field_names(request, present, given, system, unknown, line)
    renamed = {UNNAMED: request.layout.component or UNNAMED}
    if system == _R_FOR_RHO:
        renamed |= {"r": "rho"} if "etheta" in map(component_of, kept) else {"r": "rho", "er": "erho"}
    chosen: dict[str, Column] = {}
    for column in found:
        if column.name in kept:
            stem = component_of(column.name)
            name = renamed.get(stem, stem) + column.name[len(stem) :]
            if name in chosen:
                raise request.error(f"there are two columns named {name}. Pick one in the key columns.", line)
            chosen[name] = column._replace(name=name)
    return chosen


def _mapped(request: Request, headings: Sequence[Heading], line: int | None) -> list[Column]:
    columns: list[Column] = []
    for name, unit, target in column_map(request):
        place = place_of(target, headings)
        if place is None and isinstance(target, int):
            raise request.error(f"columns gives {name} as {target}, but there are {len(headings)} columns.", line)
        if place is None:
            near = suggest(str(target), [quote(heading.text)[1:-1] for heading in headings[:50]])
            raise request.error(f"columns gives {name} as {quote(target)}: no one column has that name. {near}", line)
        if any(column.place == place for column in columns):
            raise request.error(f"columns gives {quote(target)} for two names.", line)
        stated = _stated_unit(headings[place], strict=not (unit or is_field(name)))
        if unit and stated and names.unit_size(unit) != names.unit_size(stated):
            raise request.error(f"columns gives {name} in {unit}, and the file in {quote(stated)}.", line)
        columns.append(Column(names.settled(name, unit or stated), place, unit or stated))
    return columns


def _stated_unit(heading: Heading, strict: bool) -> str:
    """Brackets may hold other things than a unit, as in "S21 (real)". They are passed over unless `strict`."""
    if heading.unit:
        return heading.unit if strict or names.unit_size(heading.unit) else ""
    stem, _, last = heading.name.rpartition("_")
    return last if stem and names.unit_size(last) else ""


def _field_names(
    request: Request,
    present: set[str],
    given: set[str],
    system: Sequence[str],
    unknown: list[Heading],
    line: int | None,
) -> set[str]:
    """The columns of one frame's components, or of the one unnamed field."""
    for heading in unknown:
        if LIKE_A_FIELD.match(heading.name) and not any(map(is_field, given)):
            raise request.error(f"the column {quote(heading.name)} is not known. {suggest(heading.name, FIELD_NAMES)}")
    fields = {name for name in present if is_field(name)}
    components = {component_of(name) for name in fields}
    deciding = {component_of(name) for name in fields & given} or components
    if not components:
        if any(re.match(r"(re\(|im\()?h_?[xyz]", heading.text.lower()) for heading in unknown):
            raise request.error("the file holds the magnetic field. Export the electric field.", line)
        raise request.error(
            "there is no field column. Name them ex_re, ex_im, ey_re and so on, or give theirs in the key columns.",
            line,
        )
    if UNNAMED in deciding and (request.layout.component or deciding == {UNNAMED}):
        if not request.layout.component:
            raise request.error(
                'the file does not say which component its field is. Add the key component, as in component = "ex".',
                line,
            )
        frame: Sequence[str] = (UNNAMED,)
    elif system == _R_FOR_RHO and "er" in deciding and not deciding & {"etheta", "erho"}:
        frame = ("er", "ephi", "ez")
    elif {"er", "ez"} <= deciding and not deciding & {"ex", "ey", "erho", "etheta"}:
        raise request.error("er beside ez may be erho. Name it so, or give the components in the key columns.", line)
    else:
        frame = FRAMES[frame_of(deciding, system)]
    kept = {name for name in fields if component_of(name) in frame}
    # A pair that `columns` gives is not overruled by another pair of the same component.
    kept -= {name for name in kept - given if sum(component_of(g) == component_of(name) for g in given) > 1}
    if all(name.endswith(("_abs", "_db")) for name in kept) and not any(map(is_field, given)):
        phases = [heading.text for heading in unknown if _LIKE_A_PHASE.search(heading.name)]
        phases += [name[2:] for name in sorted(fields & {"e_phase", "e_deg", "e_rad"})]
        if phases:
            raise request.error(
                f"it is not clear whose phase {quote(phases[0])} is. Give the amplitude and the phase in the key "
                "columns, or the amplitude alone to leave the phase out.",
                line,
            )
    return kept


def frame_of(components: Collection[str], system: Collection[str]) -> str:
    """The frame that those components belong to. Eφ alone follows the `system` of the positions."""
    for frame, own in (("cartesian", ("ex", "ey")), ("cylindrical", ("erho",)), ("spherical", ("er", "etheta"))):
        if any(component in components for component in own):
            return frame
    if "ephi" not in components:
        return "cartesian"
    return "spherical" if "theta" in system and "ez" not in components else "cylindrical"

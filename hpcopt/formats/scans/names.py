"""Our names for coordinates and field columns, and the spellings and units that files have for them."""

import functools
import re

from hpcopt.formats import quantities
from hpcopt.formats.cells import Heading

COORDINATES = {"cartesian": ("x", "y", "z"), "cylindrical": ("rho", "phi", "z"), "spherical": ("r", "theta", "phi")}
FRAMES = {frame: tuple(f"e{name}" for name in names) for frame, names in COORDINATES.items()}
LENGTHS = ("x", "y", "z", "rho", "r")
ANGLES = ("theta", "phi")
ALL_COMPONENTS = tuple(f"e{name}" for name in (*LENGTHS, *ANGLES))
UNNAMED = "e"  # the component of a field whose columns are only "re" and "im"
PARTS = ("re", "im", "abs", "db", "deg")

AMPLITUDE_UNITS = {"": 1.0, "v/m": 1.0, "mv/m": 1e-3, "uv/m": 1e-6, "kv/m": 1e3, "v": 1.0, "a.u.": 1.0, "lin": 1.0}
LEVEL_UNITS = {"": 1.0, "db": 1.0, "dbm": 1.0, "dbv/m": 1.0, "dbmv/m": 1e-3, "dbuv/m": 1e-6}
DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0)
RADIANS = dict.fromkeys(("", "rad", "radian", "radians"), 1.0)
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

_LONGEST_NAME = 100
_GREEK = str.maketrans({"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "ρ": "rho", "∠": "phase "})
PART_SPELLINGS = {
    "re": ("re", "real", "realpart"),
    "im": ("im", "imag", "imaginary", "imaginarypart"),
    "abs": ("abs", "mag", "magnitude", "amp", "ampl", "amplitude"),
    "db": ("db",),
    "deg": ("deg",),
    "rad": ("rad",),
    "phase": ("phase", "pha", "arg"),
}
_SPELLINGS = (
    {name: name for name in (*LENGTHS, *ANGLES, *ALL_COMPONENTS, UNNAMED)}
    | {"radius": "r", "frequency": "frequency", "freq": "frequency", "f": "frequency"}
    | {
        spelling: f"{component}_{part}"
        for component in (*ALL_COMPONENTS, UNNAMED)
        for part, words in PART_SPELLINGS.items()
        for word in words
        for spelling in (component + word, word + component)
    }
    # A lone "deg" or "rad" may as well be a position.
    | {word: f"e_{part}" for part, words in PART_SPELLINGS.items() for word in words if part not in ("deg", "rad")}
)


def plain_unit(written: str) -> str:
    """A unit as the tables above spell it."""
    return re.sub("[µμ]", "u", written.lower().replace(" ", ""))


def unit_size(written: str) -> tuple[str, float] | None:
    """The kind and size of a unit, by which two spellings compare. None if it is not a unit that we know."""
    kinds = {"amplitude": AMPLITUDE_UNITS, "level": LEVEL_UNITS, "deg": DEGREES, "rad": RADIANS, "frequency": HERTZ}
    for kind, sizes in kinds.items():
        if written and plain_unit(written) in sizes:
            return kind, sizes[plain_unit(written)]
    try:
        return quantities.length_unit(written), 1.0
    except ValueError:
        return None


@functools.lru_cache(maxsize=1024)
def meaning(heading: Heading) -> tuple[str, str] | None:
    """Our name and the unit for a heading such as "Re(Ex)", "|Ex| [dB]" or "x_mm". None if it is none of ours."""
    if len(heading.text) > _LONGEST_NAME:
        return None
    words = _words(heading.name)
    readings = [(words, heading.unit)]
    if heading.unit:
        readings.insert(0, (words + _words(heading.unit), ""))
    elif words and unit_size(words[-1]):
        readings.append((words[:-1], words[-1]))
    for parts, unit in readings:
        if name := _SPELLINGS.get("".join(parts)):
            return settled(name, unit), unit
    return None


def settled(name: str, unit: str) -> str:
    """The name that a field column has once its unit is known: an amplitude in dB is a level."""
    component, _, part = name.partition("_")
    kind = (unit_size(unit) or [""])[0]
    if is_field(name) and kind == "level" and part in ("", "abs"):
        return f"{component}_db"
    if is_field(name) and kind in ("deg", "rad") and part in ("", "phase"):
        return f"{component}_{kind}"
    return name


def is_field(name: str) -> bool:
    """Whether one of our names is that of a field column."""
    return name.startswith("e")


def component_of(name: str) -> str:
    """The "ex" of "ex_re"."""
    return name.partition("_")[0]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", re.sub(r"^\|(.*)\|", r"abs \1 ", text.lower()).translate(_GREEK))

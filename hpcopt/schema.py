"""The building blocks of job file sections: a strict base class, and values with units.

Validation takes a `Context`. A section declares `frequency` and `length_unit` before its lengths, which are read in
their light. Every validated quantity is in SI units.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.errors import quote
from hpcopt.formats import quantities


class Section(BaseModel):
    """A table of the job file. Unknown keys, and values of the wrong type, are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


@dataclass
class Context:
    """What a value's meaning depends on."""

    folder: Path = Path()
    typed_paths: set[str] = field(default_factory=set)  # from the command line, so perhaps relative to the shell
    wavelength: float = 1.0
    length_unit: str = "m"
    has_frequency: bool = False


def _context(info: ValidationInfo) -> Context:
    return info.context if isinstance(info.context, Context) else Context()


def job_folder(context: object) -> Path:
    """Given the context of a validation."""
    return (context.folder if isinstance(context, Context) else Path()).absolute()


def _frequency(value: Any, info: ValidationInfo) -> float:
    hertz = quantities.frequency(value)
    context = _context(info)
    context.wavelength, context.has_frequency = SPEED_OF_LIGHT / hertz, True
    return hertz


def _length_unit(value: Any, info: ValidationInfo) -> str:
    unit = _context(info).length_unit = quantities.length_unit(value)
    return unit


def _length(value: Any, info: ValidationInfo) -> float:
    context = _context(info)
    return quantities.length(value, context.length_unit, context.wavelength)


def _electrical_length(value: Any, info: ValidationInfo) -> float:
    if _context(info).has_frequency:
        return _length(value, info)
    wavelengths = quantities.length(value, "wl", 1.0)
    if quantities.length(value, "wl", 2.0) != 2 * wavelengths:
        raise ValueError(f"{quote(value)} needs problem.frequency. Without it, lengths are in wavelengths.")
    return wavelengths


def _whole(value: Any) -> Any:
    """TOML reads 1e6 as a float, but people write counts that way."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _path(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f"{quote(value)} is not a path.")
    context = _context(info)
    try:
        written = [Path(spelling).expanduser() for spelling in (value, value.replace("\\", "/"))]
        folders = (
            [context.folder, Path()]
            if any(typed.startswith(value) for typed in context.typed_paths)
            else [context.folder]
        )
        places = [folder / path for folder in folders for path in written]
        return next((place for place in places if place.exists()), folders[-1] / written[0]).absolute()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"{quote(value)} cannot be looked up: {getattr(error, 'strerror', error)}.") from None


def find_file(value: Any, info: ValidationInfo) -> Path:
    path = _path(value, info)
    if not path.exists():
        raise ValueError(f"there is no file {path}. Paths are relative to the job file.")
    return path


Whole = BeforeValidator(_whole)
OneOrMore = BeforeValidator(_listed)
Count = Annotated[int, Field(ge=1, le=10**15), Whole]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Frequency = Annotated[float, BeforeValidator(_frequency)]
LengthUnit = Annotated[str, BeforeValidator(_length_unit)]
Length = Annotated[float, BeforeValidator(_length)]
PositiveLength = Annotated[float, Field(gt=0), BeforeValidator(_length)]
ElectricalLength = Annotated[float, BeforeValidator(_electrical_length)]  # in wavelengths, if there is no frequency
Duration = Annotated[float, BeforeValidator(quantities.duration)]
AnyPath = Annotated[Path, BeforeValidator(_path)]
InputFile = Annotated[Path, BeforeValidator(find_file)]

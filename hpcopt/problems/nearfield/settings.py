"""The job keys of `kind = "nearfield"`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, WrapValidator, field_validator, model_validator

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.aperture import Aperture
from hpcopt.errors import quote
from hpcopt.formats import quantities
from hpcopt.problems.base import ProblemSettings
from hpcopt.problems.nearfield.mesh import Source, aperture_of
from hpcopt.problems.nearfield.room import RoomSettings
from hpcopt.schema import (
    Frequency,
    InputFile,
    Length,
    LengthUnit,
    OneOrMore,
    Positive,
    PositiveLength,
    Section,
    find_file,
)

_TABLE_HEIGHT_M = 0.8

Triple = Field(min_length=3, max_length=3)
Lowered = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


def _fit(value: Any) -> Any:
    """The chapter's 4.14 is a constant less F3, and its 4.15 is F2."""
    name = str(value).lower()
    return {"robust": "f1", "4.14": "f3", "4.15": "f2"}.get(name, name if isinstance(value, str) else value)


def _column(value: Any) -> Any:
    if not (isinstance(value, str) or (type(value) is int and value >= 1)):
        raise ValueError(f"{quote(value)} is neither a heading nor a column's number, counted from 1.")
    return value


class SampleFile(Section):
    """An entry of `samples` that says more than its path."""

    file: InputFile
    frequency: Annotated[float, BeforeValidator(quantities.frequency)] | None = None
    length_unit: Annotated[str, BeforeValidator(quantities.length_unit)] | None = None
    columns: dict[str, Annotated[Any, BeforeValidator(_column)]] = {}
    component: Annotated[Literal["ex", "ey", "ez", "erho", "er", "etheta", "ephi"], Lowered] | None = None
    position: dict[str, Length] = {}
    order: str | None = None
    axis_scale: Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], Triple] = [1.0, 1.0, 1.0]
    offset: Annotated[list[Length], Triple] = [0.0, 0.0, 0.0]
    gain_db: Annotated[float, Field(ge=-400, le=400)] = 0.0
    conjugate: bool = False
    phase: Literal["shared", "unknown", "none"] = "shared"

    @field_validator("axis_scale")
    @classmethod
    def _not_flat(cls, factors: list[float]) -> list[float]:
        if not all(factors):
            raise ValueError("a factor cannot be 0. One of 1 leaves its axis as it is.")
        return factors


def _entry(value: Any, _: Any, info: ValidationInfo) -> Path | SampleFile:
    """Chosen here, as a union would report the faults of both forms."""
    return SampleFile.model_validate(value, context=info.context) if isinstance(value, dict) else find_file(value, info)


Entries = Annotated[list[Annotated[Path | SampleFile, WrapValidator(_entry)]], OneOrMore]


class Probe(Section):
    size: Annotated[list[PositiveLength], Field(min_length=2, max_length=2)]


class Emissions(Section):
    height: PositiveLength | None = None


class NearFieldSettings(ProblemSettings):
    free_keys = ("samples", "validation", "predict", "reference", "farfield_step_deg", "emissions")
    sweeps = True

    frequency: Frequency
    length_unit: LengthUnit = "m"
    samples: Annotated[Entries, Field(min_length=1)]
    source: Source
    probe: Probe | None = None
    room: RoomSettings | None = None
    emissions: Emissions | None = None
    fit: Annotated[Literal["least-squares", "robust", "f1", "f2", "f3"], BeforeValidator(_fit)] = "least-squares"
    scale: Annotated[float, Field(ge=1e-100, le=1e100)] | None = None
    coordinates: Literal["singular", "amplitude-phase"] = "singular"
    cutoff: Annotated[float, Field(ge=1e-10, lt=1)] | None = None
    max_amplitude: Annotated[Positive, Field(le=1e100)] | None = None
    validation: Entries = []
    predict: InputFile | None = None
    reference: InputFile | None = None
    farfield_step_deg: Annotated[float, Field(ge=0.2, le=90)] = 1.0

    @model_validator(mode="after")
    def _suit_the_source(self) -> "NearFieldSettings":
        idle = [key for key in ("coordinates", "cutoff", "max_amplitude") if key in self.model_fields_set]
        if self.source.shape == "dipoles" and idle:
            raise ValueError(f"{idle[0]} is for an aperture or a box, and not for free dipoles.")
        if self.emissions and self.source.shape == "aperture":
            raise ValueError('emissions needs a source that radiates all round: shape = "box" or "dipoles".')
        if self.emissions and not self.source.half_height <= self.test_height <= 100:
            raise ValueError(
                "emissions.height is that of the source's centre: at least half its own, and at most 100 m."
            )
        return self

    @property
    def test_height(self) -> float:
        """Of the source's centre on a test site. By default its underside is on the usual table."""
        return (self.emissions and self.emissions.height) or _TABLE_HEIGHT_M + self.source.half_height

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def aperture(self) -> Aperture:
        """The source, if it is an aperture and the samples have phase."""
        return aperture_of(self.source, self.wavelength, phaseless=False)

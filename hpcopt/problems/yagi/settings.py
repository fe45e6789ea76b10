"""The table `[problem]` of a Yagi. Validated lengths are in metres, or in wavelengths where there is no frequency."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from hpcopt.errors import quote, suggest
from hpcopt.formats.nec.deck import read_deck
from hpcopt.problems.base import ProblemSettings
from hpcopt.schema import ElectricalLength, Frequency, InputFile, LengthUnit, OneOrMore, Positive, Section, Whole

MAX_ELEMENTS = 30
LEAST_CONDUCTIVITY = 1e3
# In siemens a metre. The aluminium is 6061-T6, as tube is sold.
METALS = {"aluminium": 2.5e7, "aluminum": 2.5e7, "brass": 1.56e7, "copper": 5.8e7, "silver": 6.3e7, "stainless": 1.4e6}
_WIDEST = 0.5  # how far a band or a sweep may reach from the frequency, as a share of it


def _rising(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower limit first.")
    return pair


def _fixed(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 2:
        raise ValueError("a range is [least, most]. For one each, write a list of ranges: [[0.2, 0.3], [0.15, 0.15]].")
    return value if isinstance(value, list) else [value, value]


def _ranges(value: Any) -> Any:
    return value if isinstance(value, list) and any(isinstance(item, list) for item in value) else [value]


def _metal(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() not in METALS:
        offer = suggest(value, METALS)
        raise ValueError(f"{quote(value)} is not a metal that is known. {offer} Or give S/m, with no quotes: 3.7e7.")
    if type(value) in (int, float) and value < LEAST_CONDUCTIVITY:
        raise ValueError(f"{value} is too low for a metal. It is in S/m: copper has 5.8e7.")
    return METALS[value.strip().lower()] if isinstance(value, str) else value


def _readable(path: Path) -> Path:
    read_deck(path)
    return path


def _design_frequency(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list):
        raise ValueError('give one frequency, or a band such as band = ["144 MHz", "146 MHz"].')
    if value is None and (band := info.data.get("band")):
        return sum(band) / 2
    return read_deck(deck).frequency if value is None and (deck := info.data.get("deck")) else value


_PAIR = Field(min_length=2, max_length=2)
_EACH = Field(min_length=1, max_length=MAX_ELEMENTS)
Span = Annotated[list[Frequency], _PAIR, AfterValidator(_rising)]
Range = Annotated[list[ElectricalLength], _PAIR, AfterValidator(_rising), BeforeValidator(_fixed)]
Ranges = Annotated[list[Range], _EACH, BeforeValidator(_ranges)]
Lengths = Annotated[list[ElectricalLength], _EACH, OneOrMore]


class Limits(Section):
    """Each has one range for all that it covers, or one for each."""

    reflector: Ranges | None = None
    driven: Ranges | None = None
    directors: Ranges | None = None
    spacings: Ranges | None = None
    boom: ElectricalLength | None = None


class Goal(Section):
    metric: str
    value: float
    weight: Positive = 1.0


class YagiSettings(ProblemSettings):
    free_keys = ("deck", "sweep")

    deck: Annotated[InputFile, AfterValidator(_readable)] | None = None
    sweep: Span | None = None
    band: Span | None = None
    frequency: Annotated[Frequency | None, BeforeValidator(_design_frequency), Field(validate_default=True)] = None
    length_unit: LengthUnit | None = None
    elements: Annotated[int, Field(ge=2, le=MAX_ELEMENTS), Whole] | None = None
    driven: Annotated[int, Field(ge=1, le=MAX_ELEMENTS), Whole] | None = None
    radius: Lengths | None = None
    diameter: Lengths | None = None
    conductivity: Annotated[list[Annotated[float, BeforeValidator(_metal)]], _EACH, OneOrMore] | None = None
    lengths: Lengths | None = None
    spacings: Lengths | None = None
    limits: Limits = Limits()
    line_impedance: Annotated[float, Field(ge=1, le=1e4)] = 50.0
    goals: Annotated[list[Goal], Field(max_length=100)] = []
    solver: Literal["galerkin", "pocklington"] = "galerkin"
    modes: Annotated[int, Field(ge=2, le=30), Whole] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "YagiSettings":
        if self.frequency is None:
            for key in ("conductivity", "sweep", *["length_unit"] * (self.length_unit != "wl")):
                if getattr(self, key):
                    raise ValueError(f'{key} needs a frequency, such as frequency = "145 MHz".')
        for key, span in (("band", self.band), ("sweep", self.sweep)):
            if span and self.frequency and max(abs(edge / self.frequency - 1) for edge in span) > _WIDEST:
                raise ValueError(f"{key} must lie within {_WIDEST:.0%} of the frequency, {self.frequency / 1e6:g} MHz.")
        if self.sweep and self.sweep[0] == self.sweep[1]:
            raise ValueError("sweep needs two different frequencies.")
        if self.radius and self.diameter:
            raise ValueError("give radius or diameter, not both.")
        if not self.deck and bool(self.lengths) != bool(self.spacings):
            raise ValueError("a design needs both lengths and spacings.")
        if not (self.elements or self.lengths or self.deck):
            raise ValueError("give the number of elements, or a design as lengths and spacings, or a NEC deck.")
        if self.modes and self.solver != "pocklington":
            raise ValueError('modes is for solver = "pocklington".')
        return self

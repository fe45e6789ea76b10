"""The job keys of `kind = "nearfield"`."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.aperture import Aperture
from hpcopt.problems.base import ProblemSettings
from hpcopt.schema import Count, Frequency, InputFile, Length, LengthUnit, OneOrMore, Positive, PositiveLength, Section

_PATCHES_PER_WAVELENGTH = 3
_FEWEST_PATCHES = 4


def _fit(value: Any) -> Any:
    name = value.lower() if isinstance(value, str) else value
    return "f1" if name == "robust" else name


class Source(Section):
    shape: Literal["aperture"] = "aperture"
    size: Annotated[list[PositiveLength], Field(min_length=2, max_length=2)]
    center: Annotated[list[Length], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    patches: Annotated[list[Count], Field(min_length=2, max_length=2)] | None = None
    currents: Annotated[Literal["x", "y", "xy"], BeforeValidator(lambda value: "xy" if value == "yx" else value)] = "xy"


class NearFieldSettings(ProblemSettings):
    free_keys = ("samples", "predict", "reference", "farfield_step_deg")

    frequency: Frequency
    length_unit: LengthUnit = "m"
    samples: Annotated[list[InputFile], Field(min_length=1), OneOrMore]
    source: Source
    fit: Annotated[Literal["least-squares", "robust", "f1", "f2", "f3"], BeforeValidator(_fit)] = "least-squares"
    scale: Annotated[float, Field(ge=1e-100, le=1e100)] | None = None
    coordinates: Literal["singular", "amplitude-phase"] = "singular"
    cutoff: Annotated[float, Field(ge=1e-10, lt=1)] | None = None
    max_amplitude: Annotated[Positive, Field(le=1e100)] | None = None
    predict: InputFile | None = None
    reference: InputFile | None = None
    farfield_step_deg: Annotated[float, Field(ge=0.2, le=90)] = 1.0

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def aperture(self) -> Aperture:
        source = self.source
        # The small allowance keeps an exact multiple of the patch size from gaining a patch by rounding.
        nx, ny = source.patches or (
            max(math.ceil(min(side / self.wavelength, 1e9) * _PATCHES_PER_WAVELENGTH - 1e-6), _FEWEST_PATCHES)
            for side in source.size
        )
        (width, height), (x, y, z) = source.size, source.center
        return Aperture(self.wavelength, (width, height), (x, y, z), (nx, ny), source.currents)

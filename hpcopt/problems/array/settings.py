"""The table `[problem]` of kind "array"."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from hpcopt.arrays import Floats
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.errors import quote, suggest
from hpcopt.problems.base import ProblemSettings
from hpcopt.schema import ElectricalLength, Frequency, InputFile, LengthUnit, Whole, find_file

MOST_ELEMENTS = 1024
LONGEST_WL = 1024.0
_CLOSEST_WL = 1e-3
_ELEMENTS = ("isotropic", "dipole", "cosine")


def _element(value: Any, info: ValidationInfo) -> str | Path:
    if value in _ELEMENTS:
        return str(value)
    try:
        return find_file(value, info)
    except ValueError:
        if isinstance(value, str) and re.search(r"[./\\]", value):
            raise
        raise ValueError(f"{quote(value)} is neither a pattern nor a file. {suggest(str(value), _ELEMENTS)}") from None


class ArraySettings(ProblemSettings):
    """Lengths are in metres, or with no `frequency` in wavelengths."""

    free_keys = ("mask", "element_pattern", "excitations")

    frequency: Frequency | None = None
    length_unit: LengthUnit | None = None
    elements: Annotated[int, Field(ge=2, le=MOST_ELEMENTS), Whole] | None = None
    spacing: Annotated[ElectricalLength, Field(gt=0)] | None = None
    positions: Annotated[list[ElectricalLength], Field(min_length=2, max_length=MOST_ELEMENTS)] | None = None
    mask: InputFile | None = None
    angles_from: Literal["axis", "broadside"] = "axis"
    element_pattern: Annotated[str | Path, BeforeValidator(_element)] = "isotropic"
    element_exponent: Annotated[float, Field(gt=0, le=100)] | None = None
    phase_only: bool = False
    taper: list[Annotated[float, Field(ge=0, le=1e100)]] | None = None
    phase_bits: Annotated[int, Field(ge=1, le=16), Whole] | None = None
    max_amplitude_ratio: Annotated[float, Field(ge=1)] | None = None
    excitations: InputFile | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "ArraySettings":
        if not self.frequency and self.length_unit not in (None, "wl"):
            raise ValueError("length_unit needs problem.frequency. Without it, lengths are in wavelengths.")
        if self.positions and self.spacing:
            raise ValueError("give spacing or positions, not both.")
        if not self.positions and not self.elements:
            raise ValueError("give the number of elements, or their positions.")
        count = self.elements or len(self.positions or ())
        for key, values in (("positions", self.positions), ("taper", self.taper)):
            if values is not None and len(values) != count:
                raise ValueError(f"{key} has {len(values):,} values, and there are {count:,} elements.")
        if self.element_exponent and self.element_pattern != "cosine":
            raise ValueError('element_exponent is for element_pattern = "cosine".')
        if self.taper and not (self.phase_only and any(self.taper)):
            raise ValueError("taper holds the fixed amplitudes of phase_only = true, and not all may be zero.")
        if self.phase_only and self.max_amplitude_ratio:
            raise ValueError("with phase_only the amplitudes are fixed. Remove max_amplitude_ratio.")
        with np.errstate(all="ignore"):
            ordered = np.sort(self.positions_wl())
            length, closest = ordered[-1] - ordered[0], np.diff(ordered).min()
        if not length <= LONGEST_WL:
            raise ValueError(
                f"the array is {length:,.6g} wavelengths long, and the limit is {LONGEST_WL:,g}.{self.units}"
            )
        if closest < _CLOSEST_WL:
            raise ValueError(
                f"two elements are {closest:.3g} wavelengths apart, and the least is {_CLOSEST_WL:g}.{self.units}"
            )
        return self

    @property
    def units(self) -> str:
        """A reminder, where a length may have been meant in another unit."""
        bare = ' With a frequency, a bare length is in metres: write "0.5 wl" or "15 mm".'
        return bare if self.frequency and not self.length_unit else ""

    def positions_wl(self) -> Floats:
        wavelength = SPEED_OF_LIGHT / self.frequency if self.frequency else 1.0
        if self.positions:
            return np.asarray(np.array(self.positions) / wavelength)
        return np.asarray(np.arange(self.elements or 0) * (self.spacing / wavelength if self.spacing else 0.5))

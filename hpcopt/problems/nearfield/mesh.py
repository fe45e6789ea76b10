"""The table `[problem.source]`, and the model of the source that it asks for."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from hpcopt.arrays import Floats
from hpcopt.em import source as em
from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.dipoles import Dipoles
from hpcopt.errors import InputError
from hpcopt.schema import Count, Length, PositiveLength, Section

MAX_UNKNOWNS = 10_000
MAX_DIPOLES = 20
_MOST_REFINED = 3000  # unknowns
# Without phase, the mesh's own error is amplified some thirty times.
_PATCHES_PER_WAVELENGTH = {False: 3, True: 4}
_FEWEST_PATCHES = {"aperture": 4, "box": 3}
_LARGEST_PATCH_WL = 2.0
_SMALLEST_SOURCE_WL = 1e-6
_KINDS = {"magnetic": "m", "electric": "j", "both": "mj"}
_USUAL_TYPE = {"aperture": "magnetic", "box": "both", "dipoles": "electric"}
_OWN_KEYS = {"aperture": {"patches", "elements", "currents"}, "box": {"patches", "elements"}, "dipoles": {"count"}}


class Source(Section):
    shape: Literal["aperture", "box", "dipoles"] = "aperture"
    size: Annotated[list[PositiveLength], Field(min_length=2, max_length=3)]
    center: Annotated[list[Length], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    type: Literal["magnetic", "electric", "both"] | None = None
    elements: Literal["patches", "dipoles"] = "patches"
    patches: Annotated[list[Count], Field(min_length=2, max_length=3)] | None = None
    currents: Annotated[Literal["x", "y", "xy"], BeforeValidator(lambda value: "xy" if value == "yx" else value)] = "xy"
    count: Annotated[Count, Field(le=MAX_DIPOLES)] = 1

    @field_validator("size", "patches")
    @classmethod
    def _one_for_each_axis(cls, values: list[float] | None, info: ValidationInfo) -> list[float] | None:
        shape = info.data.get("shape")
        if values and shape == "aperture" and len(values) != 2:
            raise ValueError('an aperture takes at most 2 values, for x and y. For a volume, set shape = "box".')
        if values and shape == "box" and len(values) != 3:
            raise ValueError("a box takes 3 values, for x, y and z.")
        return values

    @model_validator(mode="after")
    def _suit_the_shape(self) -> "Source":
        foreign = self.model_fields_set & (set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.shape])
        if foreign:
            raise ValueError(f'{min(foreign)} is not a key of shape = "{self.shape}".')
        return self

    @property
    def half_height(self) -> float:
        return sum(self.size[2:]) / 2

    @property
    def kinds(self) -> str:
        return _KINDS[self.type or _USUAL_TYPE[self.shape]]


def aperture_of(source: Source, wavelength: float, phaseless: bool) -> Aperture:
    (width, height), (x, y, z), (nx, ny) = source.size, source.center, _patches(source, wavelength, phaseless)
    pointlike = source.elements == "dipoles"
    return Aperture(wavelength, (width, height), (x, y, z), (nx, ny), source.currents, source.kinds, pointlike)


def make_source(
    source: Source, wavelength: float, phaseless: bool, points: Floats | None = None
) -> tuple[em.Source, list[str]]:
    """The model for samples at `points`, and warnings. Free dipoles are all at the centre of their region."""
    (a, b, c, *_), (x, y, z) = (*source.size, 0.0), source.center
    size = f"{sides_in_wavelengths(source, wavelength)} wavelengths"
    if min(source.size) < _SMALLEST_SOURCE_WL * wavelength:
        raise InputError(f"problem.source.size: {size} is too small. Check frequency and length_unit.")
    if max(map(abs, source.center)) > 1e9 * wavelength:
        raise InputError("problem.source.center: it lies beyond 1e9 wavelengths. Check frequency and length_unit.")
    if source.shape == "dipoles":
        if max(source.size) > 1e3 * wavelength:
            raise InputError(
                f"problem.source.size: {size} is over the limit of 1,000. Check frequency and length_unit."
            )
        return Dipoles(wavelength, (a, b, c), (x, y, z), np.tile(source.center, (source.count, 1)), source.kinds), []

    patches = _patches(source, wavelength, phaseless)
    near = math.inf
    if points is not None:
        near = float(np.percentile(Box(wavelength, (a, b, c), (x, y, z), (1, 1, 1)).distance(points), 10))
    model: em.Source
    if source.shape == "box":
        patches = source.patches or _refined(patches, source, near)
        nx, ny, nz = patches
        model = Box(wavelength, (a, b, c), (x, y, z), (nx, ny, nz), source.kinds, source.elements == "dipoles")
    else:
        model = aperture_of(source, wavelength, phaseless)
    if model.unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"problem.source: {size} makes {model.unknowns:,} complex unknowns, and the limit is {MAX_UNKNOWNS:,}. "
            f"Check frequency and length_unit, or give fewer patches{' or one direction of currents' * (not c)}."
        )
    patch = max(side / count for side, count in zip(source.size, patches, strict=True)) / wavelength
    coarse = f"problem.source.patches: a patch is {patch:.3g} wavelengths wide"
    if patch > _LARGEST_PATCH_WL:
        raise InputError(f"{coarse}, and the limit is {_LARGEST_PATCH_WL:g}. Check frequency and length_unit.")
    if patch > 0.5001:
        return model, [f"{coarse}. More than 0.5 makes false side lobes."]
    close = f"{coarse}, and many samples are nearer than half that. They see detail that it lacks: give more patches."
    return model, [close] * (patch * wavelength > 2 * near)


def _refined(patches: list[int], source: Source, near: float) -> list[int]:
    """A close scan sees detail as fine as its distance. A box's patches follow it, while that stays affordable."""
    a, b, c = source.size
    step = max(near, math.sqrt(4 * len(source.kinds) * (a * b + b * c + c * a) / _MOST_REFINED))
    return [max(count, round(side / step)) for count, side in zip(patches, source.size, strict=True)]


def sides_in_wavelengths(source: Source, wavelength: float) -> str:
    return " x ".join(f"{side / wavelength:.4g}" for side in source.size)


def _patches(source: Source, wavelength: float, phaseless: bool) -> list[int]:
    # The small allowance keeps an exact multiple of the patch size from gaining a patch by rounding.
    density, fewest = _PATCHES_PER_WAVELENGTH[phaseless], _FEWEST_PATCHES[source.shape]
    return source.patches or [max(math.ceil(min(s / wavelength, 1e9) * density - 1e-6), fewest) for s in source.size]

"""The job keys of an offset dish on a satellite, for every kind of problem that has one."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from hpcopt import examples
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.reflector.dish import Dish
from hpcopt.em.reflector.feed import Feed, exponent_for
from hpcopt.em.reflector.view import GEOSTATIONARY_ALTITUDE_KM
from hpcopt.schema import Frequency, Length, LengthUnit, PositiveLength, Section, find_file

_BRAZIL = Path(examples.__file__).with_name("reflector") / "brazil.geojson"
_USUAL_TAPER_DB = 12.0
_USUAL_CLEARANCE = 0.3  # of the diameter, from the focus to the near rim
_WAVELENGTHS_ACROSS = 5, 5000
_FOCAL_RATIOS = 0.2, 20
_WIDEST_HALF_ANGLE_DEG = 85


def _outline(value: Any, info: ValidationInfo) -> Path:
    return _BRAZIL if isinstance(value, str) and value.lower() == "brazil" else find_file(value, info)


def _on_earth(place: list[float]) -> list[float]:
    if len(place) != 2 or abs(place[0]) > 360 or abs(place[1]) > 90:
        raise ValueError(f"{place[:4]} is not [longitude, latitude] in degrees, east and north, as in [-54, -13].")
    return place


def _slot(value: Any) -> Any:
    return [value, 0.0] if type(value) in (int, float) else value


Outline = Annotated[Path, BeforeValidator(_outline)]
Place = Annotated[list[float], AfterValidator(_on_earth)]


class AntennaSettings(Section):
    """Keys that are left out stay None here. `dish`, `feed` and `Coverage` give what stands for them."""

    frequency: Frequency
    length_unit: LengthUnit = "m"
    diameter: PositiveLength
    focal_length: PositiveLength | None = None
    offset: Annotated[Length, Field(ge=0)] | None = None
    tilt_deg: Annotated[float, Field(ge=-90, le=150)] | None = None
    feed_exponent: Annotated[float, Field(ge=0, le=1e5)] | None = None
    edge_taper_db: Annotated[float, Field(ge=-60, le=60)] | None = None
    coverage: Outline
    satellite: Annotated[Place, BeforeValidator(_slot)] | None = None
    altitude_km: Annotated[float, Field(ge=1, le=2e6)] = GEOSTATIONARY_ALTITUDE_KM
    aim: Place | None = None

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def beamwidth(self) -> float:
        """λ/D in radians: the scale of the finest detail in a pattern."""
        return self.wavelength / self.diameter

    @property
    def dish(self) -> Dish:
        offset = (0.5 + _USUAL_CLEARANCE) * self.diameter if self.offset is None else self.offset
        return Dish(self.diameter, self.focal_length or self.diameter, offset)

    @property
    def feed(self) -> Feed:
        """At the focus."""
        tilt, half_angle = self.dish.rim_cone_deg
        taper = _USUAL_TAPER_DB if self.edge_taper_db is None else self.edge_taper_db
        exponent = exponent_for(taper, half_angle) if self.feed_exponent is None else self.feed_exponent
        return Feed.tilted(self.dish.focus, tilt if self.tilt_deg is None else self.tilt_deg, exponent)

    @model_validator(mode="after")
    def _a_dish_that_works(self) -> Self:
        dish, across, units = self.dish, 1 / self.beamwidth, "Check the units: a bare length is in length_unit."
        tilt, half_angle = dish.rim_cone_deg
        if self.feed_exponent is not None and self.edge_taper_db is not None:
            raise ValueError("feed_exponent and edge_taper_db both set the feed's pattern. Give one of them.")
        if not _WAVELENGTHS_ACROSS[0] <= across <= _WAVELENGTHS_ACROSS[1]:
            limits = "{} to {:,}".format(*_WAVELENGTHS_ACROSS)
            raise ValueError(f"the diameter is {across:,.4g} wavelengths, and must be {limits}. {units}")
        if not _FOCAL_RATIOS[0] <= (ratio := dish.focal_length / dish.diameter) <= _FOCAL_RATIOS[1]:
            limits = "{} to {}".format(*_FOCAL_RATIOS)
            raise ValueError(f"focal_length is {ratio:.3g} times the diameter, and must be {limits} times. {units}")
        if dish.offset > 4 * dish.focal_length:
            raise ValueError(f"offset is over 4 times focal_length, so the feed would graze the dish. {units}")
        if half_angle > _WIDEST_HALF_ANGLE_DEG:
            raise ValueError(
                f"the rim is {half_angle:.0f}° from the feed's axis, where a cos^q feed sends nothing. "
                "Lengthen focal_length."
            )
        if self.tilt_deg is not None and abs(self.tilt_deg - tilt) > half_angle:
            raise ValueError(
                f"with tilt_deg = {self.tilt_deg:g} the feed points past the dish, which lies from "
                f"{tilt - half_angle:.1f}° to {tilt + half_angle:.1f}°. Leave tilt_deg out to point at the middle."
            )
        return self

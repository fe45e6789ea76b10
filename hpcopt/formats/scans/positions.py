"""A table's coordinates as Cartesian points, and the directions of the components at each."""

from dataclasses import dataclass, replace

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats import quantities
from hpcopt.formats.scans.names import ANGLES, DEGREES, LENGTHS, RADIANS, plain_unit
from hpcopt.formats.scans.request import Request
from hpcopt.formats.table import Table

_TURN = 6.3  # 2π, however it is rounded
_LARGEST_ANGLE = 1e9


@dataclass(frozen=True)
class Positions:
    """`table` has the constant coordinates too. `scales` holds the size of each one's unit, in metres or radians."""

    table: Table
    scales: dict[str, float]

    def values(self, name: str) -> Floats:
        return self.table.columns[name] * self.scales[name]

    def points(self) -> Floats:
        """Shape (n, 3), in metres."""
        if "phi" not in self.scales:
            return np.column_stack([self.values(axis) for axis in "xyz"])
        (rho, z), phi = self._meridian(), self.values("phi")
        return np.column_stack([rho * np.cos(phi), rho * np.sin(phi), z])

    def axes(self, frame: str, field: Complexes) -> Floats | None:
        """The unit vectors (n, 3, 3) of `field`. The file's own angles settle them at a pole and at negative θ."""
        if frame == "cartesian":
            return None
        (rho, z), measured = self._meridian(), ~np.isnan(field)
        if "phi" in self.scales:
            phi = self.values("phi")
        else:
            phi = np.arctan2(self.values("y"), self.values("x"))
            across = measured[:, :2] if frame == "cylindrical" else measured[:, 1:]
            self.table.refuse(
                (rho <= 1e-12 * np.abs(z)) & across.any(axis=1),
                f"the point is on the z axis, where {frame} components have no direction. "
                "Give the positions with phi, or remove the row.",
            )
        zero = np.zeros_like(phi)
        outward = np.column_stack([np.cos(phi), np.sin(phi), zero])
        around = np.column_stack([-np.sin(phi), np.cos(phi), zero])
        up = np.column_stack([zero, zero, zero + 1])
        if frame == "cylindrical":
            return np.stack([outward, around, up], axis=1)
        if "theta" not in self.scales:
            self.table.refuse((rho == 0) & (z == 0), "the point is the origin, where er and etheta have no direction.")
        theta = (self.values("theta") if "theta" in self.scales else np.arctan2(rho, z))[:, None]
        sin, cos = np.sin(theta), np.cos(theta)
        return np.stack([sin * outward + cos * up, cos * outward - sin * up, around], axis=1)

    def _meridian(self) -> tuple[Floats, Floats]:
        """ρ and z."""
        if "theta" in self.scales:
            r, theta = self.values("r"), self.values("theta")
            return r * np.sin(theta), r * np.cos(theta)
        rho = self.values("rho") if "rho" in self.scales else np.hypot(self.values("x"), self.values("y"))
        return rho, self.values("z")


def positions_of(request: Request, table: Table) -> Positions:
    """Check the coordinates of `table`, and complete them from the layout."""
    scales = {name: _metres_per(request, table, name) for name in LENGTHS if name in table.columns}
    for name, value in request.layout.position.items():
        # The file's own z and phi make the constant r a distance from the axis.
        name = "rho" if name == "r" and "theta" not in table.columns else name
        table = replace(table, columns=table.columns | {name: np.full(len(table.lines), float(value))})
        scales[name] = 1.0
    for name, scale in scales.items():
        far = np.abs(table.filled(name)) > 1e9 * request.wavelength / scale
        table.refuse(far, f"{name} is beyond 1e9 wavelengths.")
    if "r" in scales:
        table.refuse(table.columns["r"] < 0, "r is negative.")
    for name in ANGLES:
        if name in table.columns:
            table.filled(name)
            scales[name] = radians_per(table, name, f"{name}_deg or {name}_rad")
    return Positions(table, scales)


def check_angles(table: Table, name: str) -> None:
    """Refuse an angle so large that rounding has lost its direction."""
    table.refuse(np.abs(table.columns[name]) > _LARGEST_ANGLE, f"{name} is larger than {_LARGEST_ANGLE:g}.")


def radians_per(table: Table, name: str, clear_names: str) -> float:
    """The size of an angle column's unit. A bare angle is in degrees, unless it might as well be in radians."""
    unit, size = plain_unit(table.units.get(name, "")), np.abs(table.columns[name])
    check_angles(table, name)
    if unit not in DEGREES | RADIANS:
        raise InputError(f"{table.path}: column {name} cannot be in {quote(unit)}. Choose from: deg, rad.")
    if not unit and 0 < np.nan_to_num(size).max() <= _TURN:
        raise InputError(
            f"{table.path}: every value of {name} lies within 2π, so it may be in degrees or radians. "
            f"Name it {clear_names}, in the file or in the key columns."
        )
    return np.pi / 180 if unit in DEGREES else 1.0


def _metres_per(request: Request, table: Table, name: str) -> float:
    given = request.layout.length_unit
    try:
        unit = quantities.length_unit(table.units.get(name, given or request.length_unit))
    except ValueError as error:
        raise request.error(f"column {name}: {error}") from None
    if given and quantities.length_unit(given) != unit:
        raise request.error(f'the file has {name} in {unit}, and its length_unit is "{given}". Remove that key.')
    return quantities.metres_per(unit, request.wavelength)

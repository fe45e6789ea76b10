"""The table `[problem.room]`, and its checks."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from hpcopt.arrays import Floats
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.room.enclosed import Enclosed
from hpcopt.em.room.images import image_count
from hpcopt.em.room.walls import Room
from hpcopt.em.source import Source
from hpcopt.errors import InputError, quote
from hpcopt.formats.table import Table
from hpcopt.schema import PositiveLength, Probability, Section

MAX_ORDER = 300
MAX_MODES = 20_000_000
Q_RANGE = (3.0, 1e9)
_AT_RESONANCE, _NEAR_RESONANCE = 1e-6, 1e-3
_SECONDS_AN_IMAGE = 5e-9
_MOST_CORE_HOURS = 1000


def _order(value: Any, _: Any) -> Any:
    whole = type(value) in (int, float) and 0 <= value <= MAX_ORDER and value == int(value)
    if not (whole or str(value).lower() == "converged"):
        raise ValueError(f'{quote(value)} is neither a whole number from 0 to {MAX_ORDER} nor "converged".')
    return int(value) if whole else "converged"


def _q(value: Any, _: Any) -> Any:
    number = type(value) in (int, float) and Q_RANGE[0] <= value <= Q_RANGE[1]
    if not (number or str(value).lower() == "fit"):
        raise ValueError(f'{quote(value)} is neither a number from {Q_RANGE[0]:g} to {Q_RANGE[1]:g} nor "fit".')
    return float(value) if number else "fit"


class RoomSettings(Section):
    size: Annotated[list[PositiveLength], Field(min_length=3, max_length=3)]
    order: Annotated[int | Literal["converged"], WrapValidator(_order)] = "converged"
    q: Annotated[float | Literal["fit"], WrapValidator(_q)] | None = None
    reflection: Probability | None = None

    @model_validator(mode="after")
    def _one_kind_of_loss(self) -> "RoomSettings":
        if self.q is not None and self.reflection is not None:
            raise ValueError("give q or reflection, not both. Each stands for all of the room's loss.")
        return self


def make_room(settings: RoomSettings, source: Source, points: int) -> tuple[Room, list[str]]:
    """The room, and warnings. A Q that is to be fitted is 1,000 for now."""
    (a, b, c), q, reflection = settings.size, settings.q or math.inf, settings.reflection
    order = None if settings.order == "converged" else settings.order
    room = Room(
        (a, b, c), source.wavelength, order, 1e3 if q == "fit" else q, 1.0 if reflection is None else reflection
    )
    if max(room.size) > 1e6 * room.wavelength or max(room.size) > 1e3 * min(room.size):
        raise InputError(f"problem.room.size: {sides(room)} is too large or too thin. Check length_unit.")
    corners = source.corners()
    in_floor = source.front_only and source.kinds == "m" and source.center[2] == 0
    if (corners[:, : 2 if in_floor else 3] <= 0).any() or (corners >= room.size).any():
        spans = ", ".join(
            f"{n} {low:.4g} to {high:.4g}" for n, low, high in zip("xyz", corners[0], corners[-1], strict=True)
        )
        raise InputError(
            f"problem.source: it spans {spans} m, and so is not inside the room of {sides(room)}, which has a corner "
            "at the origin. Check problem.source.center, and the order of problem.room.size."
        )
    _check_cost(room, Enclosed(source, room).positions * points)
    warnings = _check_resonance(room) if room.lossless and order is None else []
    if source.front_only and not in_floor:
        warnings.append('An aperture that is not in the floor radiates alike to both sides. Try shape = "box".')
    gap = float(min(corners.min(), (room.size - corners).min()))
    if not source.front_only and gap < min(source.wavelength / 8, source.extent.max() / 2):
        warnings.append(
            f"The source is only {gap:.2g} m from a wall, whose images cancel some of its currents. The samples cannot "
            "show those, but they would radiate in free space: the pattern and the levels may be several decibels low."
        )
    return room, warnings


def sides(room: Room) -> str:
    return f"{' x '.join(f'{side:.4g}' for side in room.size)} m"


def check_inside(room: Room, points: Floats, table: Table) -> None:
    slack = 1e-9 * max(room.size)
    table.refuse(
        np.asarray(((points < -slack) | (points > np.add(room.size, slack))).any(axis=1)),
        f"the point is outside the room of {sides(room)}, which has a corner at the origin. Check the file's offset, "
        "and the order of problem.room.size.",
    )


def describe_room(settings: RoomSettings, room: Room) -> str:
    loss = "Q to be fitted" if settings.q == "fit" else f"Q = {room.q:g}" if settings.q else "lossless"
    loss = loss if settings.reflection is None else f"{room.reflection:g} a bounce"
    if (order := room.summed_order) is None:
        return f"{sides(room)}, {loss}; converged, over {math.prod(room.ewald.mode_counts):,} modes"
    return (
        f"{sides(room)}, {loss}; {'converged at ' * (room.order is None)}order {order}, {image_count(order):,} images"
    )


def room_bytes(room: Room | None) -> int:
    """What a rank needs for the modes' weights."""
    return 16 * math.prod(room.ewald.mode_counts) if room and room.summed_order is None else 0


def equivalent_q(room: Room) -> float:
    return -math.pi / room.wavelength * room.free_path / math.log(room.kept_a_bounce)


def within_reach(room: Room, pairs: int, seconds: float) -> bool:
    """Whether the fields of that many pairs of a point and a dipole can be had in about that time."""
    if (order := room.summed_order) is None:
        return math.prod(room.ewald.mode_counts) <= MAX_MODES
    return order <= MAX_ORDER and image_count(order) * pairs * _SECONDS_AN_IMAGE <= seconds


def _check_cost(room: Room, pairs: int) -> None:
    if within_reach(room, pairs, 3600 * _MOST_CORE_HOURS):
        return
    if (order := room.summed_order) is None:
        raise InputError(
            f'problem.room.order: "converged" would take {math.prod(room.ewald.mode_counts):,} modes, and the limit is '
            f"{MAX_MODES:,}. Check frequency and length_unit, or give an order."
        )
    if order > MAX_ORDER:
        raise InputError(
            f"problem.room.reflection: at {room.reflection:g} a bounce the sum converges only at order {order:,}, and "
            f"the limit is {MAX_ORDER}. Give the loss as q = {equivalent_q(room):.0f}, which has no such limit."
        )
    hours = image_count(order) * pairs * _SECONDS_AN_IMAGE / 3600
    raise InputError(
        f"problem.room.order: order {order} would take about {hours:,.0f} core-hours, and the limit is "
        f'{_MOST_CORE_HOURS:,}. With a q, "converged" is far faster.'
    )


def _check_resonance(room: Room) -> list[str]:
    mode, ratio = room.nearest_resonance()
    if abs(ratio - 1) > _NEAR_RESONANCE:
        return []
    megahertz = ratio * SPEED_OF_LIGHT / room.wavelength / 1e6
    found = f"the walls are lossless, and the room has a resonance at {megahertz:.9g} MHz (mode {mode})"
    mend = 'Give problem.room.q, or set it to "fit".'
    if abs(ratio - 1) < _AT_RESONANCE:
        raise InputError(f"problem.room: {found}, where the field is unbounded. {mend}")
    return [
        f"problem.room: {found}. This near it, the field depends on the loss and on every digit of the size. {mend}"
    ]

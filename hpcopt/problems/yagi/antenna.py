"""The settings and the deck as one antenna in wavelengths, and the refusal of one that the solvers cannot model."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.yagi.wires import Wires
from hpcopt.errors import InputError
from hpcopt.formats import quantities
from hpcopt.formats.nec.deck import Deck, read_deck
from hpcopt.problems.yagi.settings import MAX_ELEMENTS, YagiSettings

USUAL_RADIUS = 0.003
_USUAL = {"reflector": (0.44, 0.54), "driven": (0.40, 0.52), "directors": (0.34, 0.48), "spacings": (0.05, 0.45)}
_THINNEST, _THICK, _THICKEST = 1e-6, 0.01, 0.02
_SHORTEST, _LONGEST = 0.1, 1.5
_CLOSEST, _FURTHEST = 0.005, 5.0
_RADII_IN_A_LENGTH = 16
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Antenna:
    wires: Wires
    design: Floats | None  # that the job gives
    boom: float | None  # the longest allowed
    frequency: float  # in hertz. If the job has none, the one whose wavelength is a metre.
    unit: str  # the job's
    warnings: list[str]

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def per_wavelength(self) -> float:
        """A wavelength in the job's unit."""
        return self.wavelength / quantities.metres_per(self.unit, self.wavelength)

    def roles(self) -> list[str]:
        behind, ahead = self.wires.driven, self.wires.count - self.wires.driven - 1
        reflectors = [f"reflector {behind - n}" for n in range(behind)] if behind != 1 else ["reflector"]
        return [*reflectors, "driven", *(f"director {n + 1}" for n in range(ahead))]

    def show(self, length: float) -> str:
        return f"{length:.4g} wavelengths" if self.unit == "wl" else f"{length * self.per_wavelength:.4g} {self.unit}"

    def as_deck(self, design: Floats) -> Deck:
        wires, metres = self.wires, design * self.wavelength
        sizes = metres[: wires.count], metres[wires.count :], wires.radii * self.wavelength
        return Deck(self.frequency, *sizes, wires.conductivity / self.wavelength, wires.driven)


def resolve(settings: YagiSettings) -> Antenna:
    """A key of the job overrides the deck."""
    deck = read_deck(settings.deck) if settings.deck else None
    frequency = settings.frequency or SPEED_OF_LIGHT
    wavelength = SPEED_OF_LIGHT / frequency
    lengths = settings.lengths or (deck.lengths.tolist() if deck else [])
    spacings = settings.spacings or (deck.spacings.tolist() if deck else [])
    count = len(deck.lengths) if deck else settings.elements or len(lengths)
    if not 2 <= count <= MAX_ELEMENTS:
        raise InputError(f"{settings.deck or 'problem.lengths'}: a Yagi has 2 to {MAX_ELEMENTS} elements, not {count}.")
    if settings.elements not in (None, count):
        _refuse("elements", f"it is {settings.elements}, but {settings.deck} has {count}.")
    if lengths and len(lengths) != count:
        _refuse("lengths", f"there are {len(lengths)} for {count} elements.")
    driven = settings.driven - 1 if settings.driven else deck.driven if deck else 1
    if driven >= count:
        _refuse("driven", f"there is no element {driven + 1} among {count}.")

    thickness = "diameter" if settings.diameter else "radius"
    radii = settings.radius or [size / 2 for size in settings.diameter or []]
    radii = radii or (deck.radii.tolist() if deck else [USUAL_RADIUS * wavelength])
    metals = settings.conductivity or (deck.conductivity.tolist() if deck else [np.inf])
    design = np.append(lengths, _each("spacings", spacings, count - 1)) / wavelength if lengths else None
    radius = _each(thickness, radii, count) / wavelength
    lower, upper, keys = _limits(settings, radius, driven, design, wavelength)
    wires = Wires(radius, driven, _each("conductivity", metals, count) * wavelength, lower, upper)
    unit = settings.length_unit or ("m" if settings.frequency else "wl")
    boom = settings.limits.boom and settings.limits.boom / wavelength
    antenna = Antenna(wires, design, boom, frequency, unit, [*deck.warnings] if deck else [])

    def place(key: str) -> str:
        return str(settings.deck) if deck and not getattr(settings, key) else f"problem.{key}"

    _check_radii(antenna, place(thickness))
    if design is not None:
        _check(antenna, design, [place("lengths")] * count + [place("spacings")] * (count - 1))
    for bound in (lower, upper):
        _check(antenna, bound, [f"problem.limits.{key}" for key in keys])
    return _within_the_boom(antenna)


def _refuse(key: str, reason: str) -> NoReturn:
    raise InputError(f"problem.{key}: {reason}")


def _each(key: str, values: list[Any], count: int) -> Floats:
    if len(values) not in (1, count):
        _refuse(key, f"it has {len(values)} entries, and needs one for all, or {count}.")
    return np.array(values * (count if len(values) == 1 else 1), dtype=float)


def _limits(
    settings: YagiSettings, radii: Floats, driven: int, design: Floats | None, wavelength: float
) -> tuple[Floats, Floats, list[str]]:
    """And the key of each variable. The usual limits stretch to take in the job's design."""
    counts = {"reflector": driven, "driven": 1, "directors": len(radii) - driven - 1, "spacings": len(radii) - 1}
    keys = [key for key, count in counts.items() for _ in range(count)]
    lower, upper = np.array([_USUAL[key] for key in keys]).T.copy()
    lower[len(radii) :] = np.maximum(lower[len(radii) :], 2 * (radii[1:] + radii[:-1]))
    if design is not None:
        lower, upper = np.minimum(lower, design), np.maximum(upper, design)
    for key, count in counts.items():
        if (ranges := getattr(settings.limits, key)) and count:
            own = slice(keys.index(key), keys.index(key) + count)
            lower[own], upper[own] = _each(f"limits.{key}", ranges, count).T / wavelength
    return lower, upper, keys


def _hint(antenna: Antenna) -> str:
    return f"A bare number in this job is in {'wavelengths' if antenna.unit == 'wl' else antenna.unit}."


def _check_radii(antenna: Antenna, place: str) -> None:
    for role, radius in zip(antenna.roles(), antenna.wires.radii, strict=True):
        if not _THINNEST <= radius <= _THICKEST + _ROUNDING:
            raise InputError(
                f"{place}: the {role} element is too {'thick' if radius > _THICK else 'thin'}: its radius is "
                f"{radius:.3g} wavelengths, and the thin-wire model holds from {_THINNEST:g} to {_THICKEST:g}. "
                f"{_hint(antenna)}"
            )
    if antenna.wires.radii.max() > _THICK + _ROUNDING:
        antenna.warnings.append(f"A radius is over {_THICK:g} wavelengths, where the thin-wire model loses accuracy.")


def _check(antenna: Antenna, design: Floats, places: list[str]) -> None:
    radii, roles, show = antenna.wires.radii, antenna.roles(), antenna.show
    for n, (length, radius) in enumerate(zip(design, radii, strict=False)):
        if not _SHORTEST - _ROUNDING <= length <= _LONGEST + _ROUNDING:
            raise InputError(
                f"{places[n]}: the {roles[n]} element is {length:.3g} wavelengths long, and must be from "
                f"{_SHORTEST:g} to {_LONGEST:g}. {_hint(antenna)}"
            )
        if length < _RADII_IN_A_LENGTH * radius - _ROUNDING:
            raise InputError(
                f"{places[n]}: the {roles[n]} element is too thick for the thin-wire model: its length, "
                f"{show(length)}, is under {_RADII_IN_A_LENGTH} times its radius, {show(radius)}."
            )
    for n, spacing in enumerate(design[len(radii) :]):
        touching = radii[n] + radii[n + 1]
        pair = f"{places[len(radii) + n]}: the {roles[n]} and {roles[n + 1]} elements"
        if spacing <= touching:
            raise InputError(
                f"{pair} overlap: they are {show(spacing)} apart, and their radii add to {show(touching)}."
            )
        if spacing < (closest := max(2 * touching, _CLOSEST)) - _ROUNDING:
            raise InputError(
                f"{pair} are {show(spacing)} apart. The thin-wire model needs {show(closest)}, for the current to be "
                "even round each."
            )
        if spacing > _FURTHEST:
            raise InputError(
                f"{pair} are {spacing:.3g} wavelengths apart; the limit is {_FURTHEST:g}. {_hint(antenna)}"
            )


def _within_the_boom(antenna: Antenna) -> Antenna:
    """No spacing can be more than the others leave."""
    wires, count = antenna.wires, antenna.wires.count
    if antenna.boom is None:
        return antenna
    spare = antenna.boom - wires.lower[count:].sum()
    if spare < -_ROUNDING:
        least = antenna.show(wires.lower[count:].sum())
        _refuse("limits.boom", f"it is {antenna.show(antenna.boom)}, but the least of limits.spacings add to {least}.")
    upper = np.append(wires.upper[:count], np.minimum(wires.upper, wires.lower + max(spare, 0))[count:])
    return replace(antenna, wires=replace(wires, upper=upper))

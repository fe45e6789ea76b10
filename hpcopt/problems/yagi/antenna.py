"""The settings and the deck as one antenna in wavelengths, and the refusal of one that the solvers cannot model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.em.yagi.wires import Wires, resonant_length
from hpcopt.errors import InputError
from hpcopt.formats import quantities
from hpcopt.formats.nec.deck import Deck, read_deck
from hpcopt.problems.yagi.settings import LEAST_CONDUCTIVITY, MAX_ELEMENTS, YagiSettings

USUAL_RADIUS = 0.003
_USUAL = {"reflector": (0.44, 0.54), "driven": (0.40, 0.52), "directors": (0.34, 0.48), "spacings": (0.05, 0.45)}
_THINNEST, _THICK, _THICKEST = 1e-6, 0.01, 0.02
_SHORTEST, _LONGEST = 0.1, 1.5
_CLOSEST, _FURTHEST = 0.005, 5.0
_RADII_IN_A_LENGTH = 16
_HALF_WAVE = 0.33, 0.67  # the lengths of an ordinary element
_MOST_REFLECTORS = 2  # that a deck is thought to have in line
_ROUNDING = 1e-9


class _Place(NamedTuple):
    """Where a size was given."""

    name: str
    units: str  # sentences on how it was read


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
        size = float(f"{length * self.per_wavelength:.4g}")
        return f"{size:g} {'wavelengths' if self.unit == 'wl' else self.unit}"

    def in_unit(self, sizes: Floats) -> Floats:
        """Without the dust that the trip through wavelengths leaves."""
        return np.array([float(f"{size:.13g}") for size in sizes * self.per_wavelength])

    def as_deck(self, design: Floats) -> Deck:
        wires, metres = self.wires, design * self.wavelength
        sizes = metres[: wires.count], metres[wires.count :], wires.radii * self.wavelength
        return Deck(self.frequency, *sizes, wires.conductivity / self.wavelength, wires.driven)


@np.errstate(over="ignore")  # what overflows is then out of range, or a perfect conductor
def resolve(settings: YagiSettings) -> Antenna:
    """A key of the job overrides the deck."""
    frequency = settings.frequency or SPEED_OF_LIGHT
    wavelength = SPEED_OF_LIGHT / frequency
    deck = _facing_forwards(read_deck(settings.deck), wavelength) if settings.deck else None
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

    if lengths and len(spacings) == count:
        _refuse("spacings", f"there are {count} for {count} elements. Give the gaps, not the positions.")

    thickness = "diameter" if settings.diameter else "radius"
    radii = settings.radius or [size / 2 for size in settings.diameter or []]
    radii = radii or (deck.radii.tolist() if deck else [USUAL_RADIUS * wavelength])
    metals = settings.conductivity or (deck.conductivity.tolist() if deck else [np.inf])
    if min(metals) < LEAST_CONDUCTIVITY:
        raise InputError(
            f"{settings.deck}, LD card: {min(metals):g} is too low for a metal. It is in S/m: copper has 5.8e7."
        )
    design = np.append(lengths, _each("spacings", spacings, count - 1)) / wavelength if lengths else None
    radius = _each(thickness, radii, count) / wavelength
    lower, upper, keys = _limits(settings, radius, driven, design, wavelength)
    wires = Wires(radius, driven, _each("conductivity", metals, count) * wavelength, lower, upper)
    unit = settings.length_unit or ("m" if settings.frequency else "wl")
    boom = settings.limits.boom and settings.limits.boom / wavelength
    antenna = Antenna(wires, design, boom, frequency, unit, [*deck.warnings] if deck else [])

    at = f"The frequency is {frequency / 1e6:g} MHz. " if settings.frequency else ""
    bare = f"{at}A bare number in this job is in {'wavelengths' if unit == 'wl' else unit}."

    def place(key: str) -> _Place:
        if deck and not getattr(settings, key):
            return _Place(str(settings.deck), f"{at}A deck is in metres, unless a GS card scales it.")
        return _Place(f"problem.{key}", bare)

    _check_radii(antenna, place(thickness))
    if design is not None:
        _check(antenna, design, [place("lengths")] * count + [place("spacings")] * (count - 1))
    for bound in (lower, upper):
        _check(antenna, bound, [_Place(f"problem.limits.{key}", bare) for key in keys])
    antenna.warnings.extend(_doubts(settings, antenna, place("lengths")))
    return _within_the_boom(antenna)


def _facing_forwards(deck: Deck, wavelength: float) -> Deck:
    """A deck does not say which end is the front. On a short Yagi, reflectors are the side that is tuned lower.

    That is judged at the deck's own frequency if it is made for that one, and else at `wavelength`.
    """
    if _HALF_WAVE[0] <= deck.lengths[deck.driven] * deck.frequency / SPEED_OF_LIGHT <= _HALF_WAVE[1]:
        wavelength = SPEED_OF_LIGHT / deck.frequency
    lengths, radii = deck.lengths / wavelength, np.clip(deck.radii / wavelength, _THINNEST, _THICKEST)
    detuning = lengths - resonant_length(radii)
    behind, ahead = detuning[: deck.driven], detuning[deck.driven + 1 :]
    if len(ahead) > _MOST_REFLECTORS or lengths.min() < _HALF_WAVE[0] or lengths.max() > _HALF_WAVE[1]:
        return deck
    if ahead.sum() / max(len(ahead), 1) <= behind.sum() / max(len(behind), 1) + _ROUNDING:
        return deck
    turned = {key: getattr(deck, key)[::-1] for key in ("lengths", "spacings", "radii", "conductivity")}
    return replace(deck, driven=len(ahead), **turned)


def _doubts(settings: YagiSettings, antenna: Antenna, lengths: _Place) -> Iterator[str]:
    """About what can be modelled, but is seldom meant."""
    wires, design = antenna.wires, antenna.design
    if wires.radii.max() > _THICK + _ROUNDING:
        yield f"A radius is over {_THICK:g} wavelengths, where the thin-wire model loses accuracy."
    if (settings.frequency or settings.lengths) and not (settings.radius or settings.diameter or settings.deck):
        usual = antenna.show(2 * USUAL_RADIUS)
        yield f"The job gives no radius or diameter, so the elements are {usual} thick. Their lengths depend on it."
    if design is not None and not _HALF_WAVE[0] <= design[wires.driven] <= _HALF_WAVE[1]:
        yield (
            f"The driven element is {design[wires.driven]:.2f} wavelengths from tip to tip, where about 0.47 is usual. "
            f"{lengths.units}"
        )
    for key, count in (("reflector", wires.driven), ("directors", wires.count - wires.driven - 1)):
        if getattr(settings.limits, key) and not count:
            yield f"problem.limits.{key} is not used: the driven element is number {wires.driven + 1} of {wires.count}."


def _refuse(key: str, reason: str) -> NoReturn:
    raise InputError(f"problem.{key}: {reason}")


def _each(key: str, values: list[Any], count: int) -> Floats:
    if len(values) not in (1, count):
        _refuse(key, f"it has {len(values)} entries, and needs one" + (f" for all, or {count}." if count > 1 else "."))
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


def _check_radii(antenna: Antenna, place: _Place) -> None:
    for role, radius in zip(antenna.roles(), antenna.wires.radii, strict=True):
        if not _THINNEST <= radius <= _THICKEST + _ROUNDING:
            raise InputError(
                f"{place.name}: the {role} element is too {'thick' if radius > _THICK else 'thin'}: its radius is "
                f"{radius:.3g} wavelengths, and the thin-wire model holds from {_THINNEST:g} to {_THICKEST:g}. "
                f"{place.units}"
            )


def _check(antenna: Antenna, design: Floats, places: list[_Place]) -> None:
    radii, roles, show = antenna.wires.radii, antenna.roles(), antenna.show
    for n, (length, radius) in enumerate(zip(design, radii, strict=False)):
        if not _SHORTEST - _ROUNDING <= length <= _LONGEST + _ROUNDING:
            raise InputError(
                f"{places[n].name}: the {roles[n]} element is {length:.3g} wavelengths long, and must be from "
                f"{_SHORTEST:g} to {_LONGEST:g}. {places[n].units}"
            )
        if length < _RADII_IN_A_LENGTH * radius - _ROUNDING:
            raise InputError(
                f"{places[n].name}: the {roles[n]} element is too thick for the thin-wire model: its length, "
                f"{show(length)}, is under {_RADII_IN_A_LENGTH} times its radius, {show(radius)}."
            )
    for n, spacing in enumerate(design[len(radii) :]):
        touching, place = radii[n] + radii[n + 1], places[len(radii) + n]
        pair = f"{place.name}: the {roles[n]} and {roles[n + 1]} elements"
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
            raise InputError(f"{pair} are {spacing:.3g} wavelengths apart; the limit is {_FURTHEST:g}. {place.units}")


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

"""Finds the job's frequency among those of a file."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hpcopt.arrays import Array, Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats.scans.names import HERTZ, plain_unit

_SPEED_OF_LIGHT = 299_792_458.0
_TOLERANCE = 1e-4  # NEC prints five digits
_MOST_LISTED = 12


def pick(path: Path, stated: ArrayLike, wavelength: float | None) -> float:
    """The one of the `stated` frequencies, in Hz, that is the job's. With no wavelength there must be only one."""
    values = np.unique(np.asarray(stated, float))
    if wavelength is None and len(values) > 1:
        raise InputError(f"{path}: the file holds several frequencies, and none was chosen: {_listed(values, 'hz')}.")
    if wavelength is None:
        return float(values[0])
    return matching(path, values, "hz", wavelength)[1]


def matching(path: Path, column: Floats, unit: str, wavelength: float) -> tuple[Array, float]:
    """Where `column` holds the job's frequency, and that in Hz. With no `unit`, whichever unit matches is taken."""
    if unit and plain_unit(unit) not in HERTZ:
        raise InputError(f"{path}: {quote(unit)} is not a unit of frequency. Choose from: Hz, kHz, MHz, GHz, THz.")
    values, job = np.unique(column), _SPEED_OF_LIGHT / wavelength
    sizes = [HERTZ[plain_unit(unit)]] if unit else [1.0, 1e3, 1e6, 1e9]
    matches = []
    for size in sizes:
        distance = np.nan_to_num(np.abs(np.clip(values, -1e100, 1e100) - job / size), nan=np.inf)
        if distance.min() <= _TOLERANCE * job / size:
            matches.append((float(values[distance.argmin()]), size))
    if not matches:
        raise InputError(
            f"{path}: the job's frequency is {_shown(job)}, and the file has {_listed(values, unit)}. "
            "Check problem.frequency."
        )
    if len(matches) > 1:
        raise InputError(
            f"{path}: both {matches[0][0]:g} and {matches[1][0]:g} may be the job's frequency. "
            'State the unit, as in "frequency_mhz".'
        )
    value, size = matches[0]
    return column == value, value * size


def _shown(hertz: float) -> str:
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if hertz >= HERTZ[unit.lower()]), "Hz")
    return f"{hertz / HERTZ[unit.lower()]:.7g} {unit}"


def _listed(values: Floats, unit: str) -> str:
    def shown(value: float) -> str:
        return _shown(value * HERTZ[plain_unit(unit)]) if unit else f"{value:.7g}"

    if len(values) <= _MOST_LISTED:
        return ", ".join(map(shown, values.tolist()))
    first = ", ".join(map(shown, values[: _MOST_LISTED - 1].tolist()))
    return f"{len(values):,} frequencies: {first} and so on to {shown(float(values[-1]))}"

"""A symmetric broadside array of equally fed isotropic elements, one of them at the centre."""

import numpy as np
from numpy.typing import NDArray

SINES = np.linspace(0, 1, 1001)


def pattern(gaps: NDArray[np.float64]) -> dict[str, float]:
    positions = np.cumsum(gaps)
    field = np.abs(1 + 2 * np.cos(2 * np.pi * np.outer(SINES, positions)).sum(axis=1)) / (1 + 2 * len(gaps))
    first_null = int(np.argmax(np.diff(field) > 0))
    half_power = np.interp(0.5**0.5, field[first_null::-1], SINES[first_null::-1])
    return {
        "side_lobe_db": 20 * np.log10(field[first_null:].max()),
        "beamwidth_deg": 2 * np.degrees(np.arcsin(half_power)),
        "length_wl": 2 * positions[-1],
    }

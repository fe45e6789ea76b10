"""The metrics of designs, at one frequency or over a band."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.yagi import pattern
from hpcopt.em.yagi.wires import Currents, Solver
from hpcopt.problems.objective import Metrics

AT_A_FREQUENCY = (
    "directivity_dbi",
    "gain_dbi",
    "realized_gain_dbi",
    "front_to_back_db",
    "front_to_rear_db",
    "hpbw_e_deg",
    "hpbw_h_deg",
    "resistance_ohm",
    "reactance_ohm",
    "vswr",
    "efficiency_percent",
)
# Each worst case, and whether it is the highest.
OVER_THE_BAND = {f"worst_{name}": name == "vswr" for name in (*AT_A_FREQUENCY[:5], "vswr")}
_ENDS = np.zeros(2), np.array([1.0, -1.0])
_DEEPEST = 1e-12  # a null


@dataclass(frozen=True)
class Performance:
    solver: Solver
    line_impedance: float
    rear: tuple[Floats, Floats]  # directions

    def by_frequency(self, designs: Floats, frequencies: list[int], names: Collection[str] = AT_A_FREQUENCY) -> Metrics:
        """Those metrics, and any that cost nothing more. Each has the shape (frequencies, designs)."""
        found = self._read(self.solver.solve(designs, frequencies), names)
        return {name: values.reshape(len(frequencies), -1) for name, values in found.items()}

    def _read(self, currents: Currents, names: Collection[str]) -> Metrics:
        moments, places, impedance, radiated, lost = currents
        front, back = pattern.intensity(moments, places, *_ENDS).T
        line, accepted = self.line_impedance, radiated + lost
        apart, together = np.abs(impedance - line), np.abs(impedance + line)
        passed = 4 * line * impedance.real / together**2  # 1 - |Γ|²
        with np.errstate(all="ignore"):  # a design whose power cancels to nothing has failed
            ratios = [front / radiated, front / accepted, front / accepted * passed, front / (back + _DEEPEST * front)]
            found = dict(zip(AT_A_FREQUENCY, 10 * np.log10(ratios), strict=False))
            found |= {"vswr": (1 + apart / together) ** 2 / passed, "efficiency_percent": 100 * radiated / accepted}
            if "front_to_rear_db" in names:
                found["front_to_rear_db"] = 10 * np.log10(front / pattern.intensity(moments, places, *self.rear).max(1))
        if "hpbw_e_deg" in names or "hpbw_h_deg" in names:
            found["hpbw_e_deg"], found["hpbw_h_deg"] = pattern.beamwidths(moments, places)
        return found | {"resistance_ohm": impedance.real, "reactance_ohm": impedance.imag}


def band_scales(low: float, high: float) -> tuple[Floats, list[int], list[int]]:
    """Frequencies over the design's, which comes first; those that the islands see; and all that are in the band.

    Both lists of indices rise, as the rows of a worst case do.
    """
    steps = 2 * int(np.clip(np.ceil((high - low) / 0.02), 1, 8))
    finer = 8 if steps <= 4 else 4
    band = np.round(np.linspace(low, high, finer * steps + 1), 12).tolist()
    scales = list(dict.fromkeys([1.0, *band]))
    own = [1.0] * (low <= 1 <= high)
    every, few = (sorted({*map(scales.index, chosen + own)}) for chosen in (band, band[::finer]))
    return np.array(scales), few, every

"""Random Yagis of the kind that people build, whose directors and spacings change smoothly along the boom."""

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.yagi.wires import resonant_length, slowness
from hpcopt.problems.yagi.antenna import Antenna


def tapered(antenna: Antenna, rng: np.random.Generator, count: int) -> Floats:
    """Shape (count, variables), within the limits and the boom."""
    wires = antenna.wires
    elements, driven, ahead = wires.count, wires.driven, np.arange(wires.count - wires.driven - 1)

    def draw(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (count, 1))

    detuning = np.empty((count, elements))
    detuning[:, :driven], detuning[:, [driven]] = draw(0.0, 0.15), draw(-0.08, 0.04)
    first = draw(0.04, 0.14)
    detuning[:, driven + 1 :] = -first - draw(0.0, 0.22) * (1 - np.exp(-ahead / draw(1, 8)))
    lengths = resonant_length(wires.radii) + slowness(wires.radii) * detuning

    widest = draw(0.2, 0.45)
    spacings = np.empty((count, elements - 1))
    spacings[:, :driven] = draw(0.1, 0.25)
    spacings[:, driven:] = widest - (widest - draw(0.05, 0.3)) * np.exp(-ahead / draw(0.5, 4))
    designs = np.clip(np.hstack([lengths, spacings]), wires.lower, wires.upper)
    return fit_boom(antenna, designs)


def fit_boom(antenna: Antenna, designs: Floats) -> Floats:
    """Shrinks the spacings of those that are too long towards their least."""
    count = antenna.wires.count
    if antenna.boom is not None:
        least = antenna.wires.lower[count:]
        extra, spare = designs[:, count:] - least, max(antenna.boom * (1 - 1e-9) - least.sum(), 1e-300)
        designs[:, count:] = least + extra * (spare / np.maximum(extra.sum(axis=1, keepdims=True), spare))
    return designs

"""How many modes the data support. Weaker ones would turn noise into false currents."""

import numpy as np

from hpcopt.arrays import Complexes, Floats


def supported_modes(sigma: Floats, coefficients: Complexes, unexplained: float, rows: int) -> int:
    """The lesser of two counts. `unexplained` is the power of the data that none of the modes holds.

    The information criterion alone keeps modes that fit a scanner's smooth errors with huge currents. The evidence
    alone keeps too many when the source is wider than the scan, where they predict badly.
    """
    power = np.abs(coefficients) ** 2
    floor = max(unexplained, 0) + 1e-15 * power.sum() + 1e-300
    return min(_by_information(power, floor, rows), _by_evidence(sigma, power, floor, rows))


def _by_information(power: Floats, unexplained: float, rows: int) -> int:
    """The count of leading modes with the least Bayesian information criterion."""
    left: Floats = unexplained + np.concatenate([np.cumsum(power[::-1])[::-1][1:], [0]])
    # Noise can be told from signal only while some equations are to spare.
    counts = np.arange(1, min(len(power), max(int(0.9 * rows), 1)) + 1)
    variance = left[: len(counts)] / np.maximum(rows - counts, 1)
    return int(counts[np.argmin(rows * np.log(variance) + counts * (np.log(2 * rows) - 1))])


def _by_evidence(sigma: Floats, power: Floats, unexplained: float, rows: int) -> int:
    """The modes above the Tikhonov parameter that makes the data likeliest, if currents and noise are white."""
    parameters = np.geomspace(sigma[0], sigma[-1] / 10, 200)[:, None]
    passed = parameters**2 / (parameters**2 + sigma**2)  # of each mode, into the residual
    surprise = rows * np.log(passed @ power + unexplained) - np.log(passed).sum(axis=1)
    return int(np.count_nonzero(sigma >= parameters[np.argmin(surprise), 0]))

"""The operator's singular basis, how much of it the data support, and the direct solution."""

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.settings import NearFieldSettings

# Weaker modes than this amplify the mesh's own error, even where the data have no noise.
_AUTOMATIC_CUTOFF = 1e-4
_AMPLITUDE_HEADROOM = 4.0
_STEPS_A_SCALE = 30
_FULL_LEVERAGE = 0.98


def decompose(operator: Complexes, equations: Equations, settings: NearFieldSettings) -> NamedArrays:
    """What fixes the meaning of a run's variables.

    `basis` (unknowns, modes) holds the currents whose fields at the samples are orthogonal and each as large as the
    data, and `solution` the direct fit in those modes. `scale` is that of the robust loss, and `unchecked` counts the
    samples that the fit follows whatever their value. Where the patches' amplitudes and phases are searched,
    `max_amplitude` is their bound.
    """
    triangle = triangular_factor(operator, equations.data)
    _, sigma, vh = np.linalg.svd(triangle[:, :-1], full_matrices=False)
    kept = sigma >= (settings.cutoff or _AUTOMATIC_CUTOFF) * sigma[0]
    basis = vh[kept].conj().T / sigma[kept]
    modes = operator @ basis

    data, scale = equations.data, 1.0
    if settings.fit != "least-squares":
        data, scale = _without_outliers(modes, equations, settings.scale)
    solution = _project(modes, data)
    if settings.cutoff is None:
        unexplained = float(np.linalg.norm(data - modes @ solution) ** 2)
        solution = solution[: _supported_modes(solution, unexplained, len(data))]
    norm = float(np.linalg.norm(data)) or float(np.linalg.norm(equations.data))
    stored = {"basis": basis[:, : len(solution)] * norm, "solution": solution / norm, "scale": np.array(scale)}
    leverage = np.linalg.norm(modes[:, : len(solution)], axis=1) ** 2
    stored["unchecked"] = np.array(np.count_nonzero(leverage > _FULL_LEVERAGE))
    if settings.coordinates == "amplitude-phase":
        # No current weaker than this could make the strongest sample, even with every patch in phase there.
        strongest = int(np.argmax(np.abs(data) * operator.any(axis=1)))
        least = abs(data[strongest]) / np.abs(operator[strongest]).sum()
        enough = 1.5 * np.abs(basis[:, : len(solution)] @ solution).max()  # for sources whose patches cancel
        stored["max_amplitude"] = np.array(settings.max_amplitude or max(_AMPLITUDE_HEADROOM * least, enough))
    return stored


def triangular_factor(operator: Complexes, data: Complexes) -> Complexes:
    """R of the QR factorisation of [operator | data], taken in blocks of rows to bound the memory.

    ‖operator c - data‖ = ‖R [c, -1]‖ for every c, so least squares never needs the samples again.
    """
    columns = operator.shape[1] + 1
    triangle: Complexes = np.empty((0, columns), dtype=np.complex128)
    stride = max(2 * columns, 512)
    for start in range(0, len(data), stride):
        block = np.column_stack([operator[start : start + stride], data[start : start + stride]])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    return triangle


def _project(modes: Complexes, values: Complexes) -> Complexes:
    return np.asarray((values.conj() @ modes).conj())


def _supported_modes(coefficients: Complexes, unexplained: float, rows: int) -> int:
    """The count of leading modes with the least Bayesian information criterion: later ones would fit noise."""
    power = np.abs(coefficients) ** 2
    left: Floats = unexplained + np.concatenate([np.cumsum(power[::-1])[::-1][1:], [0]]) + 1e-28 * power.sum() + 1e-300
    # Noise can be told from signal only while some equations are to spare.
    counts = np.arange(1, min(len(power), max(int(0.9 * rows), 1)) + 1)
    variance = left[: len(counts)] / np.maximum(rows - counts, 1)
    return int(counts[np.argmin(rows * np.log(variance) + counts * (np.log(2 * rows) - 1))])


def _without_outliers(modes: Complexes, equations: Equations, given: float | None) -> tuple[Complexes, float]:
    """The data with each outlier drawn in to a robust fit, and the scale of the loss.

    The loss has local minima, so it is approached from least squares by halving the scale (graduated non-convexity,
    Blake and Zisserman 1987). Since the modes are orthonormal, a reweighted step is a projection. Unless it is given,
    the scale stops at several times the typical error, and no lower than a quarter of the fitted field's RMS, so that
    the small relative errors of a main beam are not taken for outliers.
    """
    data = equations.data
    fit = modes @ _project(modes, data)
    scale = 2 * float(np.sqrt(equations.squared_errors(data - fit).max()))
    while True:
        typical = float(np.sqrt(np.median(equations.squared_errors(data - fit)[equations.term])))
        least = max(5 * typical, 0.25 * float(np.linalg.norm(fit)) / np.sqrt(len(equations.rest)), 1e-100)
        last = scale / 2 <= (given or least)
        scale = float(given or least) if last else scale / 2
        for _ in range(_STEPS_A_SCALE):
            weights = (scale**2 / (scale**2 + equations.squared_errors(data - fit))) ** 2
            cleaned = fit + weights[equations.term] * (data - fit)
            previous, fit = fit, modes @ _project(modes, cleaned)
            if np.abs(fit - previous).max() < (1e-6 if last else 1e-2) * scale:
                break
        if last:
            return cleaned, scale

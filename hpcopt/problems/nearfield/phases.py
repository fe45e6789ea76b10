"""The phases of files that do not share the job's reference."""

import numpy as np

from hpcopt.arrays import Complexes, Floats

_SWEEPS = 500


def phasor(values: Complexes) -> Complexes:
    """exp(j arg), and 1 for a zero."""
    size = np.abs(values)
    return np.asarray(np.where(size > 1e-150, values, 1) / np.where(size > 1e-150, size, 1))


def align(projections: Complexes) -> tuple[Complexes, Floats]:
    """The factor of each group that lets the modes hold the most of all together, and how firmly each is held.

    `projections` (modes, groups) are those of each group's data. The first factor is 1. With noise of variance v in a
    sample, the phase of a factor has the variance v / (2 firmness).
    """
    if projections.shape[1] == 1:
        return np.ones(1, dtype=np.complex128), np.full(1, np.inf)
    coupling = projections.conj().T @ projections
    np.fill_diagonal(coupling, 0)
    factors = phasor(np.linalg.eigh(coupling)[1][:, -1])
    for _ in range(_SWEEPS):
        before = factors.copy()
        for group in range(len(factors)):
            factors[group] = phasor(coupling[group] @ factors)
        if np.abs(factors - before).max() < 1e-12:
            break
    factors = factors / factors[0]
    # The curvature by the phases is a graph's Laplacian. Its inverse sees a cluster of files that floats as a whole.
    links = (factors.conj()[:, None] * coupling * factors).real
    curvature = (np.diag(links.sum(axis=1)) - links)[1:, 1:]
    slack = 1e-14 * float(np.linalg.norm(projections)) ** 2 + 1e-300
    variances = np.abs(np.linalg.inv(curvature + slack * np.eye(len(curvature))).diagonal())
    return factors, np.concatenate([[np.inf], 1 / variances])

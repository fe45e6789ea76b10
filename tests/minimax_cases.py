"""Matrices whose optimum is known, and an optimiser that shares nothing with the package."""

import numpy as np
from scipy.optimize import minimize


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def planted(rng, points, feeds, active):
    """A matrix whose best lowest field is 1, and which does not show that by its strongest mode.

    The first `active` rows are x*ᴴ plus parts across x* whose weighted mean is zero and whose weighted power is under 1
    in every direction. So x* is the top eigenvector for those weights, and the bound is met.
    """
    weights = rng.dirichlet(np.full(active, 5.0))
    across = gaussian(rng, points, feeds - 1)
    across[:active] -= weights @ across[:active]
    across[:active] *= 0.95 / np.linalg.norm(np.sqrt(weights)[:, None] * across[:active], 2)
    across[active:] *= 4
    along = np.concatenate([np.ones(active), rng.uniform(1.05, 2, points - active)])
    matrix = np.column_stack([along, across]) * np.exp(2j * np.pi * rng.random((points, 1)))
    return rng.permutation(matrix @ np.linalg.qr(gaussian(rng, feeds, feeds)).Q)


def slsqp(matrix, rng, sign=1, sidelobes=None, cap=None):
    """The worst field that SciPy's SLSQP reaches from a random start, with exact gradients. NaN if over the cap."""
    feeds = matrix.shape[1]
    rows = matrix if sidelobes is None else np.vstack([matrix, sidelobes])
    own = np.arange(len(rows)) < len(matrix)
    signs, caps = np.where(own, sign, -1), np.where(own, 0, (cap or 0) ** 2)

    def excitation(z):
        return z[:feeds] + 1j * z[feeds:-1]

    def slopes(z):
        turned = 2 * (rows @ excitation(z)).conj()[:, None] * rows
        return signs[:, None] * np.column_stack([turned.real, -turned.imag, -1.0 * own])

    limits = [
        {"type": "ineq", "fun": lambda z: signs * (abs(rows @ excitation(z)) ** 2 - own * z[-1] - caps), "jac": slopes},
        {"type": "eq", "fun": lambda z: z[:-1] @ z[:-1] - 1, "jac": lambda z: np.append(2 * z[:-1], 0)},
    ]
    x = gaussian(rng, feeds)
    x /= np.linalg.norm(x)
    start = np.r_[x.real, x.imag, sign * (sign * abs(matrix @ x) ** 2).min()]
    gradient, options = -sign * np.eye(len(start))[-1], {"maxiter": 1000, "ftol": 1e-11}
    found = minimize(gradient.dot, start, jac=lambda z: gradient, method="SLSQP", constraints=limits, options=options)
    field = abs(rows @ excitation(found.x)) / np.linalg.norm(found.x[:-1])
    return np.nan if cap and field[~own].max() > cap * (1 + 1e-8) else sign * (sign * field[own]).min()


def brute_force(rows, sign, floor, slope):
    """The highest level of a programme of two feeds, on a grid over all mixtures, zoomed in about its best points."""

    def levels(theta, phi):
        height = sign * np.abs(np.stack([np.cos(theta), np.sin(theta) * np.exp(1j * phi)], axis=-1) @ rows.T)
        level = height[..., slope > 0].min(axis=-1)
        return np.where((height >= floor + slope * level[..., None]).all(axis=-1), level, -np.inf)

    theta, phi = (grid.ravel() for grid in np.meshgrid(np.linspace(0, np.pi / 2, 150), np.linspace(0, 2 * np.pi, 300)))
    best, offsets = np.argsort(-levels(theta, phi))[:8], np.reshape(np.mgrid[-1:1:11j, -1:1:11j], (2, -1))
    theta, phi = theta[best], phi[best]
    for width in 0.08 * 0.6 ** np.arange(20):
        theta, phi = theta[:, None] + width * offsets[0], phi[:, None] + 2 * width * offsets[1]
        best = np.arange(len(theta)), levels(theta, phi).argmax(axis=1)
        theta, phi = theta[best], phi[best]
    return levels(theta, phi).max()

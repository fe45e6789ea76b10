"""One run of CMA-ES, with negative weights. The symbols are those of Hansen's tutorial, "The CMA Evolution Strategy".

With `diagonal`, only variances are learned, at the faster rates that this allows (Ros and Hansen 2008).
"""

import math

import numpy as np

from hpcopt.arrays import Floats, NamedArrays


class Gaussian:
    def __init__(self, mean: Floats, sigma: float, size: int, diagonal: bool) -> None:
        n = len(mean)
        self.size, self.diagonal = size, diagonal
        self.mean, self.sigma, self.generation = mean, sigma, 0
        self._p_sigma, self._p_c = np.zeros(n), np.zeros(n)
        self._c: Floats = np.ones((1, n)) if diagonal else np.eye(n)
        self._b: Floats = np.empty((0, n)) if diagonal else np.eye(n)  # C = B diag(d²) Bᵀ
        self._d: Floats = np.ones(n)

        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        self._mu = mu = size // 2
        self._mu_eff = mu_eff = float(raw[:mu].sum() ** 2 / np.sum(raw[:mu] ** 2))
        haste = (n + 2) / 3 if diagonal else 1
        self._c_1 = min(haste * 2 / ((n + 1.3) ** 2 + mu_eff), 0.9)
        self._c_mu = min(1 - self._c_1, haste * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self._damping = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self._c_sigma
        negative = min(
            1 + self._c_1 / self._c_mu,
            1 + 2 * raw[mu:].sum() ** 2 / np.sum(raw[mu:] ** 2) / (mu_eff + 2),
            (1 - self._c_1 - self._c_mu) / (n * self._c_mu),  # keeps C positive definite
        )
        self._weights = np.concatenate([raw[:mu] / raw[:mu].sum(), -negative * raw[mu:] / raw[mu:].sum()])
        self._chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self._lag = max(int(1 / (10 * n * (self._c_1 + self._c_mu))), 1)  # generations between factorisations

    @property
    def deviations(self) -> Floats:
        """Of each coordinate."""
        return self.sigma * np.sqrt(self._c[0] if self.diagonal else self._c.diagonal())

    @property
    def condition(self) -> float:
        return float(self._d.max() / self._d.min()) ** 2

    def steps(self, z: Floats) -> Floats:
        """Standard normal draws (size, n) as draws of N(0, C)."""
        return z * self._d if self.diagonal else (z * self._d) @ self._b.T

    def update(self, z: Floats) -> None:
        """From the draws of a generation, best first."""
        n, mu, w, c_sigma, c_c = len(self.mean), self._mu, self._weights, self._c_sigma, self._c_c
        y = self.steps(z)
        y_w, z_w = w[:mu] @ y[:mu], w[:mu] @ z[:mu]
        self.generation += 1
        self.mean = self.mean + self.sigma * y_w

        whitened = z_w if self.diagonal else self._b @ z_w
        self._p_sigma = (1 - c_sigma) * self._p_sigma + math.sqrt(c_sigma * (2 - c_sigma) * self._mu_eff) * whitened
        length = math.sqrt(self._p_sigma @ self._p_sigma)
        steady = length / math.sqrt(1 - (1 - c_sigma) ** (2 * self.generation)) < (1.4 + 2 / (n + 1)) * self._chi
        self._p_c = (1 - c_c) * self._p_c + steady * math.sqrt(c_c * (2 - c_c) * self._mu_eff) * y_w
        self.sigma *= math.exp(min(c_sigma / self._damping * (length / self._chi - 1), 1))

        active = w.copy()
        active[mu:] *= n / np.maximum(np.einsum("ij,ij->i", z[mu:], z[mu:]), 1e-300)
        kept = 1 + self._c_1 * ((not steady) * c_c * (2 - c_c) - 1) - self._c_mu * w.sum()
        if self.diagonal:
            self._c = np.maximum(kept * self._c + self._c_1 * self._p_c**2 + self._c_mu * (active @ y**2), 1e-200)
            self._d = np.sqrt(self._c[0])
            return
        self._c = kept * self._c + np.outer(self._c_1 * self._p_c, self._p_c) + (y.T * (self._c_mu * active)) @ y
        if self.generation % self._lag == 0:
            values, vectors = np.linalg.eigh(self._c)
            floor = max(values[-1], 1e-200) * 1e-16
            if values[0] < floor:
                values = np.maximum(values, floor)
                self._c = (vectors * values) @ vectors.T
            self._b, self._d = np.ascontiguousarray(vectors), np.sqrt(values)

    def state(self) -> NamedArrays:
        return {
            "scalars": np.array([self.size, self.sigma, self.generation]),
            "vectors": np.array([self.mean, self._p_sigma, self._p_c, self._d]),
            "covariance": self._c.copy(),
            "axes": self._b.copy(),
        }

    @classmethod
    def restored(cls, state: NamedArrays) -> "Gaussian":
        size, sigma, generation = state["scalars"].tolist()
        gaussian = cls(state["vectors"][0], sigma, int(size), diagonal=not len(state["axes"]))
        gaussian.mean, gaussian._p_sigma, gaussian._p_c, gaussian._d = (row.copy() for row in state["vectors"])
        gaussian._c, gaussian._b, gaussian.generation = (
            state["covariance"].copy(),
            state["axes"].copy(),
            int(generation),
        )
        return gaussian

import numpy as np
import pytest

from hpcopt.em.dipoles import Dipoles
from hpcopt.em.directions import spherical_axes
from hpcopt.em.probe import Waveguide

A, B = 0.76, 0.34
PROBE = Waveguide(1.0, (A, B))
X, Y, Z = np.eye(3)
BETA = np.sqrt(1 - (1 / (2 * A)) ** 2)


def silver(theta, phi):
    """The pattern of a TE10 opening whose E is along y, with no reflection: its θ and φ parts."""
    u, v = A * np.sin(theta) * np.cos(phi), B * np.sin(theta) * np.sin(phi)
    opening = np.cos(np.pi * u) / (1 - 4 * u**2) * np.sinc(v) / (1 + BETA)
    return opening * np.sin(phi) * (1 + BETA * np.cos(theta)), opening * np.cos(phi) * (np.cos(theta) + BETA)


@pytest.mark.parametrize(("theta", "phi"), [(0, 90), (35, 90), (50, 0), (70, 40), (85, 200)])
def test_it_receives_a_distant_dipole_with_its_transmitting_pattern(theta, phi):
    towards, *across = spherical_axes(np.array([theta]), np.array([phi]))[0]
    dipole = Dipoles(1.0, (0, 0, 0), (0, 0, 0), 1e6 * towards[None])
    for direction, expected in zip(across, silver(np.radians(theta), np.radians(phi)), strict=True):
        incident = dipole.near_field(direction + 0j, np.zeros((1, 3)))[0] @ direction
        signal = PROBE.signals(dipole, np.zeros((1, 3)), Y[None], Z[None], 0)[0] @ direction
        assert signal / incident == pytest.approx(expected, abs=2e-4)
        assert PROBE.response(-towards[None], direction[None], Y, Z)[0] == pytest.approx(expected, abs=1e-12)

import numpy as np
import pytest

from hpcopt.em.dipoles import Dipoles
from hpcopt.em.emissions import in_free_space, over_ground

WAVELENGTH = 0.3
K = 2 * np.pi / WAVELENGTH
DIPOLE = Dipoles(WAVELENGTH, (0, 0, 0), (1, 2, 3), np.array([[1.0, 2, 3]]))
HEIGHTS = np.linspace(1, 4, 30_001)


@pytest.mark.parametrize("distance", [3, 30])
def test_in_free_space_an_upright_dipole_has_its_broadside_field(distance):
    horizontal, vertical = in_free_space(DIPOLE, np.array([0, 0, 1.0]), distance)
    assert vertical.level == pytest.approx(K / (4 * np.pi * distance), rel=2e-4)
    assert (vertical.elevation, horizontal.level) == pytest.approx((90, 0), abs=1e-6)


@pytest.mark.parametrize("distance", [3, 10, 30])
def test_over_the_ground_it_is_the_two_ray_model(distance):
    rays = np.hypot(distance, HEIGHTS - [[0.9], [-0.9]])
    waves = K / (4 * np.pi) * np.exp(-1j * K * rays) / rays
    horizontal = over_ground(DIPOLE, np.array([0.6, 0.8, 0]), distance, 0.9)[0]
    vertical = over_ground(DIPOLE, np.array([0, 0, 1.0]), distance, 0.9)[1]
    for found, scan in ((horizontal, waves[0] - waves[1]), (vertical, np.sum(waves * (distance / rays) ** 2, axis=0))):
        assert found.level == pytest.approx(np.abs(scan).max(), rel=2e-3)
        assert found.elevation == pytest.approx(HEIGHTS[np.abs(scan).argmax()], abs=0.02)
    assert horizontal.azimuth_deg % 180 == pytest.approx(143.1, abs=0.5)

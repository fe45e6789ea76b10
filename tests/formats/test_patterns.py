from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats.fields import read_pattern
from hpcopt.formats.patterns import cut_bytes, ffe_bytes
from tests.formats.reading import WAVELENGTH

THETA, PHI = np.arange(0, 181, 15.0), np.arange(0, 360, 45.0)
_THETA, _PHI = np.radians(np.meshgrid(THETA, PHI))
# A short dipole along x: its directivity is 1.5.
FIELD = (3 + 4j) * np.stack([np.cos(_THETA) * np.cos(_PHI), -np.sin(_PHI)], axis=-1)
POWER = 25 * 8 * np.pi / 3


def test_a_cut_file_has_a_polar_cut_for_each_phi_scaled_to_directivity():
    cuts = cut_bytes(THETA, PHI, FIELD, POWER).decode().split("Field data in cuts\n")[1:]
    for phi, cut, field in zip(PHI, cuts, FIELD, strict=True):
        header, *rows = cut.splitlines()
        assert list(map(float, header.split())) == [0, 15, 13, phi, 1, 1, 2]
        np.testing.assert_allclose(np.loadtxt(rows).view(complex), field * np.sqrt(1.5) / 5, atol=1e-10)


def test_an_ffe_file_reads_back_and_states_the_directivity():
    path = Path("far.ffe")
    path.write_bytes(ffe_bytes(THETA, PHI, FIELD, 1e10, POWER))
    pattern = read_pattern(path, WAVELENGTH)
    np.testing.assert_allclose(pattern.field, FIELD.reshape(-1, 2), atol=1e-8)
    np.testing.assert_array_equal([pattern.theta_deg, pattern.phi_deg], np.reshape(np.meshgrid(THETA, PHI), (2, -1)))
    np.testing.assert_allclose(np.loadtxt(path)[0, 6:], [1.7609126, -300, 1.7609126])
    with pytest.raises(InputError, match="is 5 GHz, and the file has 10 GHz"):
        read_pattern(path, 2 * WAVELENGTH)


def test_a_pattern_of_nothing_is_written_in_finite_numbers():
    rows = np.loadtxt(ffe_bytes(THETA, PHI, 0 * FIELD, 1e10, 0.0).decode().splitlines())
    assert (rows[:, 6:] == -300).all()

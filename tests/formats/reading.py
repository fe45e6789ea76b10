"""Reading a scan that a test has just written."""

from pathlib import Path

import numpy as np

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.formats.fields import Layout, read_scan

WAVELENGTH = SPEED_OF_LIGHT / 10e9


def read(content, wavelength=WAVELENGTH, **layout):
    """The file's name says nothing of its format."""
    Path("scan.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_scan(Path("scan.dat"), "m", wavelength, Layout(**layout))


def assert_same(scan, other):
    np.testing.assert_array_equal(scan.points, other.points)
    np.testing.assert_array_equal(scan.field, other.field)
    assert scan.digest == other.digest


def vectors(scan):
    """The Cartesian field, with zero for what was not measured."""
    field = np.nan_to_num(scan.field)
    return field if scan.axes is None else np.einsum("nc,ncx->nx", field, scan.axes)

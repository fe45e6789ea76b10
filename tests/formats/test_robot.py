import numpy as np
import pytest

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.errors import InputError
from hpcopt.formats.fields import read_scan
from scripts.lens_horn import FOLDER as LENS_HORN
from tests.formats.reading import assert_same, read

ROBOT = """Device under test: HORN

### COPOL - s12 ###

AUT POLARIZATION: HORIZONTAL
Distance AUT/Robot (mm): 50.0
Points (x): 2\tPoints (y): 1\tPoints (z): 20

### RESULT: ###

VNA FREQUENCY\tX(mm)\tY(mm)\tZ(mm)\tFREQUENCY - MEASURE(REAL)\tFREQUENCY - MEASURE(IMAGINARY)
Frequency, X, Y, Z, 4500000000.0, 4500000000.0, 5000000000.0, 5000000000.0

POINTS\tX(mm)\tY(mm)\tZ(mm)\tMEASURE(REAL)\tMEASURE(IMAGINARY)

Frequency, X, Y, Z, 9000000000.0, 9000000000.0, 10000000000.0, 10000000000.0
Point 1 , -10.0, 5.0, 15.5, 0.1, 0.2, 0.3, -0.4
Point 2 , 10.0, 5.0, 15.5, 0.5, 0.6, 0.7, 8e-05
"""


def test_the_pair_of_the_jobs_frequency_is_read_in_millimetres():
    scan = read(ROBOT.replace("\n", "\r\n"))
    np.testing.assert_allclose(scan.points, [[-0.01, 0.005, 0.0155], [0.01, 0.005, 0.0155]])
    np.testing.assert_array_equal(scan.field, [[0.3 - 0.4j, np.nan, np.nan], [0.7 + 8e-5j, np.nan, np.nan]])
    assert (scan.frequency, scan.table.ignored) == (10e9, [])
    assert "50 mm" in scan.hint
    assert_same(read(ROBOT.replace(",", ";").replace(".", ",")), scan)


def test_the_component_follows_the_polarisation_or_the_job():
    vertical = read(ROBOT.replace("HORIZONTAL", "VERTICAL"))
    assert vertical.field[0, 1] == 0.3 - 0.4j
    assert_same(read(ROBOT, component="ey"), vertical)
    assert_same(read(ROBOT.replace("COPOL", "CROSSPOL"), component="ey"), vertical)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROBOT.replace("COPOL", "CROSSPOL"), "Add the key component"),
        (ROBOT.replace("HORIZONTAL", "SLANT"), "Add the key component"),
        (ROBOT.replace("10000000000", "11000000000"), "the file has 9 GHz, 11 GHz"),
        (ROBOT[: ROBOT.index("Point 2")], "line 17: the file ends after 1 of the 2 points"),
        (ROBOT[:-12], "line 18: the row has 7 cells"),
        (ROBOT + ROBOT, "line 21: a second measurement"),
    ],
)
def test_a_wrong_file_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.skipif(not LENS_HORN.is_dir(), reason="the lens horn's measurements are not beside the repository")
def test_the_measured_planes_read_as_published():
    paths = sorted(LENS_HORN.glob("*.txt"))
    assert len(paths) == 20
    for path in paths:
        scan = read_scan(path, "m", SPEED_OF_LIGHT / 10.3e9)
        rows = np.loadtxt(path, delimiter=",", skiprows=35, usecols=range(1, 6))
        np.testing.assert_allclose(scan.points, rows[:, :3] / 1000)
        np.testing.assert_array_equal(scan.field[:, 0], rows[:, 3] + 1j * rows[:, 4])

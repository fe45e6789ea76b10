from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats.masks import MOST_ROWS, read_element_pattern, read_mask

HEADER = "theta_deg,upper_db,lower_db\n"
ROWS = ["0,-30,", "60,-20,", "60,0,", "68,0,-3", "72.5,0,-1", "80,0,", "80,-25,", "180,-25,"]
NAN = np.nan


def read(content, **options):
    Path("mask.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_mask(Path("mask.csv"), **options)


def runs(mask):
    return [[np.array(run).tolist() for run in side] for side in (mask.upper, mask.lower)]


def test_limits_are_straight_between_rows_and_the_stricter_holds_at_a_step():
    mask = read(HEADER + "\n".join(ROWS))
    upper, lower = mask.limits(np.array([30, 60, 60.001, 67.999, 68, 70.25, 72.501, 80, 180]))
    np.testing.assert_allclose(upper, [-25, -20, 0, 0, 0, 0, 0, -25, -25])
    np.testing.assert_allclose(lower, [NAN, NAN, NAN, NAN, -3, -2, NAN, NAN, NAN])
    assert not mask.warnings


def test_an_empty_cell_breaks_the_line_and_a_lone_cell_holds_at_its_angle():
    mask = read(HEADER + "20,-40,\n30,-40,\n35,,\n50,-60,\n55,,\n90,,-1\n")
    upper, lower = mask.limits(np.array([10, 25, 32, 50, 51, 89, 90, 91]))
    np.testing.assert_allclose(upper, [NAN, -40, NAN, -60, NAN, NAN, NAN, NAN])
    np.testing.assert_allclose(lower, [*[NAN] * 6, -1, NAN])


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "\n".join(ROWS[::-1]),
        HEADER + "\n".join([ROWS[0], "30,-25,", *ROWS[1:3], *ROWS[2:]]),
        HEADER + "\n".join(row + "-inf" * row.endswith(",") for row in ROWS),
        HEADER + "\n".join(row + "-999" * row.endswith(",") for row in ROWS),
        "Sector beam\r\nTheta (°);Upper [dB];Lower [dB]\r\n" + "\r\n".join(ROWS).replace(",", ";").replace(".", ","),
        (HEADER + "\n".join(ROWS)).replace("-", "−").encode("utf-16"),
    ],
)
def test_the_same_mask_written_otherwise_reads_the_same(content):
    assert runs(read(content)) == runs(read(HEADER + "\n".join(ROWS)))


def test_angles_from_broadside_are_positive_towards_the_last_element():
    rows = [f"{90 - float(row.partition(',')[0])},{row.partition(',')[2]}" for row in ROWS[::-1]]
    assert runs(read(HEADER + "\n".join(rows), from_broadside=True)) == runs(read(HEADER + "\n".join(ROWS)))


def test_one_limit_is_enough():
    assert runs(read("theta_deg,upper_db\n0,-20\n70,-20\n")) == [[[[0, 70], [-20, -20]]], []]
    assert runs(read("lower_db,theta_deg\n-3,80\n-3,100\n")) == [[], [[[80, 100], [-3, -3]]]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "0,-20,\n80,-10,-3\n", "line 3: lower_db is above upper_db"),
        (HEADER + "0,-20,-40\n80,-30,-25\n90,0,-3\n", "line 3: lower_db is above upper_db"),
        (HEADER + "0,-20,\n60,-20,\n60,,-3\n60,-20,\n90,-20,\n", "line 4: the lower limit at this angle is above"),
        (HEADER + "-90,-20,\n-10,-20,\n0,0,-3\n", 'line 2: theta_deg is from the array.*angles_from = "broadside"'),
        (HEADER + "0,-20,\n360,-20,\n", "line 3: .*lies from 0 to 180"),
        (HEADER + "0,-20,\n100,-20,\n17,-20,\n180,-20,\n", "line 4: the angle is out of order"),
        (HEADER + "0,-20,\n,-20,\n", "line 3: theta_deg is empty"),
        (HEADER + "0,-20,\n80,NaN,\n", 'line 3: upper_db is "NaN"'),
        (HEADER + "0,-20,\n80,-inf,\n", "line 3: upper_db is below -200"),
        (HEADER + "0,-20,\n80,-20\n", "line 3: the row has 2 cells"),
        (HEADER + "0,,\n180,,\n", "the mask has no limit"),
        (HEADER, "no rows under the header"),
        ("", "the file is empty"),
        ("theta_deg,upper_db,lowr_db\n0,-20,\n", 'Did you mean "lower_db"'),
        ("theta,upper\n0,-20\n1.4,-20\n", "every angle lies within π"),
        ("theta_deg,upper_db (dBi)\n0,-20\n", 'cannot be in "dBi"'),
        pytest.param(HEADER + "1,-20,\n" * (MOST_ROWS + 1), "more than 20,000 rows", id="long"),
    ],
)
def test_a_wrong_mask_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("0,-20,\n80,-20,\n80,0,-3\n100,0,-3\n", "line 3: both limits step at this angle"),
        ("80,15,12\n100,15,12\n", "line 2: lower_db is above 0 dB"),
        ("0,0,-3\n10,0,\n10,-25,\n90,-25,\n", "ends at broadside"),
        ("0,-30,\n80,-30,\n80,-5,\n180,-5,\n", "upper_db is below 0 dB at every angle"),
        ("0,25,\n80,25,\n", "every pattern meets this mask"),
        ("0,-20,\n50,,-10\n100,-20,\n", "line 2: upper_db holds at this angle only"),
    ],
)
def test_a_likely_slip_is_warned_of(rows, warning):
    assert warning in " ".join(read(HEADER + rows).warnings)


def test_an_elements_pattern_is_scaled_to_its_peak_and_must_be_whole():
    path = Path("element.csv")
    path.write_text("theta_deg,gain_dbi\n180,-inf\n90,6\n0,-4\n")
    np.testing.assert_array_equal(read_element_pattern(path), [[0, 90, 180], [-10, 0, -200]])
    path.write_text("theta_deg,gain_db\n0,6\n90,-4\n")
    with pytest.raises(InputError, match="from 0° to 180°"):
        read_element_pattern(path)

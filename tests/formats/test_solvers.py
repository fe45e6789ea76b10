import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.errors import InputError
from hpcopt.formats.fields import read_pattern
from tests.formats.reading import assert_same, read, vectors

ROWS = np.array([[1, 2, 3, 4, 5, 6, 7, 8, 9], [2, 2, 3, 0, 1, 0, 2, 0, 0.003]])
FIELD = ROWS[:, 3::2] + 1j * ROWS[:, 4::2]
EFE = "##File Type: Electric near field\n##File Format: 4\n** a comment\n"


def printed(rows, separator="  "):
    return "".join(separator.join(f"{value:.8E}" for value in row) + "\n" for row in rows)


def feko_block(rows=ROWS, hertz=1e10, system="Cartesian", axes=("X", "Y", "Z"), keys=""):
    components = ["r" if axis == "Radius" else axis.lower() for axis in axes]
    headings = [*axes, *(f"{part}(E{component})" for component in components for part in ("Re", "Im"))]
    counts = "".join(f"#No. of {axis} Samples: {n}\n" for axis, n in zip(axes, (len(rows), 1, 1), strict=True))
    names = " ".join(f'"{heading}"' for heading in headings)
    return (
        f"\n#Frequency: {hertz:.8E}\n#Coordinate System: {system}\n{keys}{counts}"
        f"#Result Type: Electric Field Values\n#No. of Header Lines: 1\n#  {names}\n{printed(rows)}"
    )


FEKO = EFE + feko_block(2 * ROWS, 9e9) + feko_block()
FLD = (
    "Grid Output Min: [1000mm 2000mm 3000mm] Max: [2000mm 2000mm 3000mm] Grid Size: [1000mm 1mm 0mm]\n"
    f'X, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n{printed(ROWS)}'
)
NFD = "#Index, X, Y, Z, " + ", ".join(f"{f}{axis}(real, imag)" for f in "EH" for axis in "xyz") + "\nFrequencies 2\n"
for hertz, factor in ((9e9, 2), (1e10, 1)):
    NFD += f"Frequency {hertz:e}\n" + printed(np.column_stack([[1, 2], factor * ROWS, ROWS[:, 3:] / 377]), ", ")


@pytest.mark.parametrize(("content", "frequency"), [(FEKO, 1e10), (FLD, None), (NFD, 1e10)], ids=["efe", "fld", "nfd"])
def test_a_solvers_file_gives_the_rows_of_the_jobs_frequency_in_metres(content, frequency):
    scan = read(content)
    np.testing.assert_array_equal(scan.points, ROWS[:, :3])
    np.testing.assert_array_equal(scan.field, FIELD)
    assert (scan.frequency, scan.warnings, scan.table.ignored) == (frequency, [], [])
    assert_same(read(content.rstrip().replace("\n", " \r\n").encode("utf-16")), scan)


@pytest.mark.parametrize("content", [FEKO, FLD, NFD], ids=["efe", "fld", "nfd"])
def test_a_file_cut_anywhere_in_its_last_rows_is_refused(content):
    for lost in range(2, 290):
        with pytest.raises(InputError, match=r"scan\.dat"):
            read(content[:-lost])


def test_fekos_local_frame_moves_the_points_and_turns_the_field():
    scan = read(EFE + feko_block(keys="#Origin: (10, 0, 0)\n#U-Vector: (0, 2, 0)\n#V-Vector: (0, 1, 1)\n"))
    np.testing.assert_allclose(scan.points, ROWS[:, [2, 0, 1]] + [10, 0, 0])
    np.testing.assert_allclose(scan.field, FIELD[:, [2, 0, 1]])
    assert scan.axes is None
    assert scan.digest != read(FEKO).digest


def test_fekos_requests_in_other_coordinates_join_in_one_scan():
    sphere = feko_block([[2, 90, 90, 1, 0, 2, 0, 3, 0]], system="Spherical", axes=("Radius", "Theta", "Phi"))
    cylinder = feko_block([[2, 90, 0, 1, 0, 3, 0, -2, 0]], system="Cylindrical", axes=("Rho", "Phi", "Z"))
    for blocks, frame in ((sphere * 2, "spherical"), (cylinder * 2, "cylindrical"), (sphere + cylinder, "cartesian")):
        scan = read(EFE + blocks)
        assert scan.frame == frame
        np.testing.assert_allclose([scan.points, vectors(scan)], [[[0, 2, 0]] * 2, [[-3, 1, -2]] * 2], atol=1e-12)


def test_hfss_rows_outside_the_model_are_left_out_with_a_warning():
    scan = read(FLD + "3 2 3 Nan Nan Nan Nan Nan Nan\n")
    assert_same(scan, read(FLD))
    assert "Nan in 1 of 3 rows" in scan.warnings[0]


@pytest.mark.parametrize("factor", [1, 1000])
def test_under_a_stated_unit_the_grid_shows_what_hfss_rows_are_in(factor):
    header = FLD[: FLD.index(printed(ROWS))].replace("0mm]\n", '0mm] Unit: "mm"\n')
    np.testing.assert_allclose(read(header + printed(ROWS * factor)).points, ROWS[:, :3])


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        (FEKO.replace("Electric near", "Magnetic near"), {}, "Export the electric near field"),
        (FEKO.replace("1.00000000E+10", "11E9"), {}, "the file has 9 GHz, 11 GHz"),
        (FEKO.replace("X Samples: 2", "X Samples: 3"), {}, "line 5: the block has 2 of the 3 rows"),
        (FEKO.replace("Cartesian", "Conical"), {}, "coordinates are not read"),
        (EFE + feko_block(keys="#U-Vector: (0, 1, 0)\n"), {}, "do not span a plane"),
        (FEKO, {"length_unit": "mm"}, "has x in m"),
        (FEKO, {"columns": {"x": 2}}, "columns does not apply"),
        (FLD.replace("Complex ", ""), {}, "line 2: Vector data are real"),
        (FLD.replace("<Ex,Ey,Ez>", "<Hx,Hy,Hz>"), {}, "magnetic"),
        (FLD.replace("Vector", "Scalar"), {}, "Add the key component"),
        (FLD.replace("X, Y, Z", "R, Theta, Phi"), {}, "Cartesian grid"),
        (NFD.replace("Frequencies 2", "Frequencies 3"), {}, "2 of 3 frequencies"),
    ],
)
def test_a_wrong_file_is_refused(content, layout, message):
    with pytest.raises(InputError, match=f"scan.dat.*{message}"):
        read(content, **layout)


def test_feko_blocks_without_the_files_header_still_keep_their_frequencies_apart():
    assert_same(read(FEKO.removeprefix(EFE)), read(FEKO))


def test_necs_fortran_spacing():
    scan = read(
        "1\n   NUMERICAL ELECTROMAGNETICS CODE\n"
        " ***** DATA CARD NO.  3   NE   0    1    1    1  0.00000E+00\n"
        "   FREQUENCY= 1.0000E+04 MHZ\n"
        "   - - - NEAR ELECTRIC FIELDS - - -\n\n"
        "   -  LOCATION  -     -  EX  -     -  EY  -     -  EZ  -     - PEAK FIELDS -\n"
        "    .5000-1000.0000  2.0000  1.0000E+00  90.00  2.0000E-01-180.00  0.0000E+00  .00  1.0000E+00\n"
        "1\n RUN TIME = .010\n"
    )
    np.testing.assert_allclose([scan.points[0], scan.field[0]], [[0.5, -1000, 2], [1j, -0.2, 0]], atol=1e-12)


def run_nec(cards):
    """A short dipole along z."""
    if not shutil.which("nec2c"):
        pytest.skip("nec2c is not installed")
    Path("d.nec").write_text(
        f"CM NEAR ELECTRIC FIELDS\nCE\nGW 1 11 0 0 -0.05 0 0 0.05 0.001\nGE 0\nEX 0 1 6 0 1 0\n{cards}EN\n"
    )
    subprocess.run(["nec2c", "-i", "d.nec", "-o", "d.out"], check=True)
    return Path("d.out").read_text()


def test_every_ne_card_of_a_real_run_is_read_and_agrees_with_its_pattern():
    near = "NE 0 2 1 1 300 0 0 0.25 0 0\nNH 0 1 1 1 1 0 0 0 0 0\nNE 1 1 1 1 300 90 90 0 0 0\n"
    output = run_nec(f"FR 0 1 0 0 299.8 0\n{near}RP 0 1 1 1000 90 0 0 0\nRP 0 1 1 1000 90 0 0 0 100.3\n")
    scan, pattern = read(output, SPEED_OF_LIGHT / 299.8e6), read_pattern(Path("d.out"))
    np.testing.assert_allclose(scan.points, [[300, 0, 0], [300.25, 0, 0], [0, 300, 0]], atol=1e-4)
    np.testing.assert_allclose(pattern.field[1], pattern.field[0], rtol=1e-3)
    r = np.linalg.norm(scan.points, axis=1)
    np.testing.assert_allclose(-scan.field[:, 2], pattern.field[0, 0] * np.exp(-2j * np.pi * r) / r, rtol=0.01)


def test_a_real_sweep_gives_the_jobs_frequency():
    cards = "NE 0 2 2 1 -1 0 1 1 1 0\nRP 0 3 2 1000 0 0 45 90\n"
    wavelength = SPEED_OF_LIGHT / 310e6
    alone, pattern = read(run_nec(f"FR 0 1 0 0 310 0\n{cards}"), wavelength), read_pattern(Path("d.out"))
    sweep = run_nec(f"FR 0 3 0 0 300 10\n{cards}")
    assert_same(read(sweep, wavelength), alone)
    np.testing.assert_array_equal(read_pattern(Path("d.out"), wavelength).field, pattern.field)
    assert pattern.theta_deg.tolist() == [0, 45, 90] * 2
    with pytest.raises(InputError, match=r"several frequencies.*300 MHz, 310 MHz, 320 MHz"):
        read_pattern(Path("d.out"))
    with pytest.raises(InputError, match="cut short"):
        read(sweep[: sweep.rindex("RADIATION")], wavelength)
    with pytest.raises(InputError, match="Add an NE card"):
        read(run_nec("FR 0 1 0 0 310 0\nXQ\n"), wavelength)

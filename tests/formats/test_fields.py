from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats import table
from hpcopt.formats.fields import read_scan

CLEAN = "x,y,z,ex_re,ex_im,ey_re,ey_im\n0.5,-1,2,3.25,-4,,\n1.5,1,2,0,1e-3,0.5,0\n"
HEADER, BODY = CLEAN.split("\n", 1)


def read(content, unit="m"):
    Path("scan.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_scan(Path("scan.csv"), unit, wavelength=0.1)


def test_an_empty_cell_or_a_missing_column_was_not_measured():
    scan = read(CLEAN, "wl")
    np.testing.assert_allclose(scan.points, [[0.05, -0.1, 0.2], [0.15, 0.1, 0.2]])
    np.testing.assert_array_equal(scan.field, [[3.25 - 4j, np.nan, np.nan], [1e-3j, 0.5, np.nan]])


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": f"Medição a 20 °C\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in CLEAN.splitlines()
    ),
    "blanks": CLEAN.replace(",", " , "),
    "title lines": f"Scan of x, y, z\n\n2026-01-05\n{CLEAN}",
    "title that names the axes": f"axes,x,y,z\n{CLEAN}",
    "comments": f"# {HEADER}\n# taken on Monday\n{BODY}# the end\n",
    "blank rows": CLEAN.replace("\n", "\n,,,,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "units that change nothing": CLEAN.replace("x,y", "x [m],y").replace("ex_re", "ex_re (V/m)"),
    "capitals": CLEAN.upper(),
    "spaced names": CLEAN.replace("_", " "),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "Fortran exponent": CLEAN.replace("1e-3", "1.0D-03"),
    "index column": ",{}\n0,{}\n1,{}\n".format(*CLEAN.splitlines()),
    "notes column": '{},note\n{},"a, b"\n{},"two\nlines"\n'.format(*CLEAN.splitlines()),
    "repeated header": "{0}\n{1}\n{0}\n{2}\n".format(*CLEAN.splitlines()),
    "other order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    clean, scan = read(CLEAN), read(SAVED[form])
    np.testing.assert_array_equal(scan.points, clean.points)
    np.testing.assert_array_equal(scan.field, clean.field)
    assert scan.digest == clean.digest


@pytest.mark.parametrize(
    "content",
    [
        "x,y,z,ey_abs,ey_deg\n0,0,0.002,10,90\n",
        "x,y,z,ey_db,ey_deg\n0,0,0.002,20,90\n",
        "x,y,z,ey_db,ey_deg\n-,,[mm],dB,deg\n0,0,2,20,90\n",
        "x;y;z;ey_abs;ey_deg\n0;0;0,002;10.0;90\n",
        "x [mm]  y [mm]  z [mm]  Ey_re [mV/m]  Ey_im [mV/m]\n-----\n0 0 2 0 1e4\n",
        "x,y,z (µm),ey_db (dBµV/m),ey_deg (°)\n0,0,2000,140,-270\n",
    ],
)
def test_polar_forms_and_units_in_the_header(content):
    scan = read(content)
    np.testing.assert_allclose([scan.points[0, 2], scan.field[0, 1]], [0.002, 10j], atol=1e-12)


def test_a_level_of_minus_infinity_is_zero():
    assert read("x,y,z,ex_db,ex_deg\n0,0,1,-inf,0\n").field[0, 0] == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (BODY, "no header line names the columns x, y, z"),
        (HEADER, "no rows"),
        (f"{HEADER}\nbad,,,,,,\n{BODY}", 'line 2: x is "bad"'),
        ("x,y,z\n1,2,3", "no field column"),
        (CLEAN + "1,2,3,4\n", "line 4: the row has 4 cells and the header has 7"),
        (CLEAN + "1,5,2,3,4,5,6,7\n", "line 4: the row has 8 cells"),
        (CLEAN + "1,2,3,oops,0,0,0\n", 'line 4: ex_re is "oops"'),
        (CLEAN + "1,2,3,nan,0,0,0\n", 'line 4: ex_re is "nan"'),
        (CLEAN + "1,2,3,0,inf,0,0\n", 'line 4: ex_im is "inf"'),
        (CLEAN + "#N/A,2,3,0,0,0,0\n", 'line 4: x is "#N/A"'),
        (CLEAN + "1_0,2,3,0,0,0,0\n", 'line 4: x is "1_0"'),
        (CLEAN + '1,2,3,0,0,0,"0\n1,2,3,0,0,0,0\n', "line 4"),
        (CLEAN + "1,,3,0,0,0,0\n", "line 4: y is empty"),
        (CLEAN + "1,2,3,4,,0,0\n", "line 4: only one of ex_re and ex_im"),
        (CLEAN + "1,2,3,1e200,0,0,0\n", "line 4: ex is larger"),
        (CLEAN + "1e200,2,3,1,0,0,0\n", "line 4: x is beyond"),
        ("x;y;z;ex_re;ex_im\n1,5;2;3;4;5\n1.250;2;3;4;5\n", "line 3.*one decimal mark"),
        (CLEAN.replace("ex_im", "ex_imm"), 'Did you mean "ex_im"'),
        (CLEAN.replace("ex_im", "ex_re"), "two columns named ex_re"),
        ("x,y,z,ex_re\n1,2,3,4\n", "ex_re is not enough"),
        ("x,y,z,ex_db,ey_db,ey_deg\n1,2,3,4,5,6\n", "ex has no phase"),
        ("x,y,z,ex_abs,ex_deg\n1,2,3,-40,0\n", "line 2: ex_abs is negative"),
        ("x,y,z,ex_abs,ex_deg (rad)\n1,2,3,4,0\n", 'ex_deg cannot be in "rad"'),
        ("x (furlong),y,z,ex_re,ex_im\n1,2,3,4,0\n", '"furlong" is not a unit of length'),
        (b"PK\x03\x04rest", "Save it as CSV"),
        (bytes(range(256)), "binary"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=f"scan.csv.*{message}"):
        read(content)


def test_files_past_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="more than 1 rows"):
        read(CLEAN)
    with Path("scan.csv").open("wb") as file:
        file.truncate(table.MAX_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 250 MB"):
        read_scan(Path("scan.csv"), "m", 0.1)


def test_what_is_written_reads_back_exactly():
    values = np.random.default_rng(0).normal(size=(5, 4500))
    field = values[3] + 1e-9j * values[4]
    scan = read(table.table_bytes({"x": values[0], "y": values[1], "z": values[2], "ez": field}))
    assert np.array_equal(scan.points, values[:3].T)
    assert np.array_equal(scan.field[:, 2], field)

from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats.fields import read_points
from tests.formats.reading import assert_same, read, vectors

ROWS = "1,2,3,4,5\n2,2,3,6,7\n"
CLEAN = "x,y,z,ex_re,ex_im\n" + ROWS
CLEAN_DIGEST = "d89b367855237ec98dafda8313c9d1b14be9c97d6a12020891b885fb5cff308d"  # that stored runs resume by
NUMBERED = {"x": 1, "y": 2, "z": 3, "ex_re": 4, "ex_im": 5}


def beside(headings, first, second):
    return "{},{}\n{},{}\n{},{}\n".format(*np.ravel([CLEAN.splitlines(), [headings, first, second]], order="F"))


@pytest.mark.parametrize(
    "extra",
    [
        ("r,theta,phi", "1,2,3", "a,b,c"),
        ("etheta_re,etheta_im", "1,2", "3,"),
        ("erho_re,erho_im,ephi_re,ephi_im", "1,2,3,4", "1,2,3,4"),
        ("|Ez|,Re(Ey),mag,phase,x_mm", "1,2,3,4,5", "1,2,3,4,5"),
        ("frequency", "9", "9"),
        ("freq [GHz]", "9", "9.001"),
        ("f", "left", "right"),
        ("f (N),f", '"1,250",1.250', "1e999,"),
    ],
)
def test_other_columns_beside_our_exact_names_change_nothing(extra):
    scan = read(beside(*extra))
    assert_same(scan, read(CLEAN))
    assert (scan.digest, scan.frequency) == (CLEAN_DIGEST, None)
    assert len(scan.table.ignored) == len(extra[0].split(","))


def test_a_solvers_name_in_the_title_does_not_change_the_format():
    assert read(f"##File Type: Far Field\nNumerical Electromagnetics Code\n{CLEAN}").digest == CLEAN_DIGEST


def test_rows_of_several_other_frequencies_are_never_fitted_together():
    with pytest.raises(InputError, match="has 9 GHz, 11 GHz"):
        read(beside("freq [GHz]", "9", "11"))


def test_what_is_passed_over_beside_our_exact_names_is_warned_of():
    assert "10 GHz, and the file has 9 GHz" in read(beside("freq [GHz]", "9", "9")).warnings[0]
    mixed = "x,y,z,ez_re,ez_im,ephi_re,ephi_im\n1,0,3,4,5,6,7\n"
    assert "ephi is not read beside ez" in read(mixed).warnings[0]
    scan = read(mixed, columns={"ephi_re": "ephi_re", "ephi_im": "ephi_im"})
    np.testing.assert_allclose(vectors(scan), [[0, 6 + 7j, 4 + 5j]])


@pytest.mark.parametrize(
    "header",
    [
        "X,Y,Z,Re(Ex),Im(Ex)",
        "x,y,z,ExRe [V/m],ExIm [V/m]",
        "x_m,y_m,z_m,Ex real,Ex imag",
        "x / m,y,z,real(E_x) (V/m),Ex (imaginary)",
        "x,y,z,re_ex,E_x.im",
    ],
)
def test_spellings_of_real_and_imaginary_parts(header):
    scan = read(f"{header}\n{ROWS}")
    assert_same(scan, read(CLEAN))
    assert scan.table.ignored == []


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("|Ey|,Ey phase [deg]", "10,90"),
        ("Ey [dB],Ey [deg]", "20,90"),
        ("|Ey| (dB),arg(Ey)", "20,90"),
        ("ey_mag_db,ey_phase_rad", f"20,{np.pi / 2}"),
        ("ey_abs,ey_rad", f"10,{np.pi / 2}"),
        ("Ey amplitude,Ey phase\nmm,mm,mm,dB,rad", f"20,{np.pi / 2}"),
    ],
)
def test_spellings_of_amplitude_and_phase(headings, cells):
    scan = read(f"x,y,z,{headings}\n0,0,1,{cells}\n")
    assert scan.has_phase
    np.testing.assert_allclose(scan.field, [[np.nan, 10j, np.nan]], atol=1e-12)


def test_amplitudes_alone_have_no_phase():
    scan = read("x,y,z,ex_db,ey_abs\n0,0,1,20,\n0,1,1,-inf,3\n")
    assert not scan.has_phase
    np.testing.assert_array_equal(scan.field, [[10, np.nan, np.nan], [0, 3, np.nan]])


def test_an_unnamed_field_takes_its_component_from_the_job():
    assert_same(read("x,y,z,re,im\n" + ROWS, component="ex"), read(CLEAN))
    scan = read("theta,phi,amplitude [dB],phase\n90,90,20,180\n", component="etheta", position={"r": 2})
    np.testing.assert_allclose([scan.points[0], vectors(scan)[0]], [[0, 2, 0], [0, 0, 10]], atol=1e-12)


@pytest.mark.parametrize(
    ("content", "frame", "point", "field"),
    [
        ("r,theta,phi,Eθ re,Eθ im\n2,0,90,1,0", "spherical", (0, 0, 2), (0, 1, 0)),
        ("r,theta,phi,etheta_abs\n2,-90,0,1", "spherical", (-2, 0, 0), (0, 0, 1)),
        ("r,theta,phi,ephi_abs\n2,-90,0,1", "spherical", (-2, 0, 0), (0, 1, 0)),
        (f"r_mm,θ [rad],φ [rad],ex_abs\n2000,{np.pi / 2},{np.pi},1", "cartesian", (-2, 0, 0), (1, 0, 0)),
        ("rho,phi_deg,z,ephi_abs,ez_abs\n2,90,3,1,5", "cylindrical", (0, 2, 3), (-1, 0, 5)),
        ("r,phi,z,er_abs\n2,90,3,1", "cylindrical", (0, 2, 3), (0, 1, 0)),
        ("rho,phi,z,er_abs\n3,90,4,5", "spherical", (0, 3, 4), (0, 3, 4)),
        ("x,y,z,erho_abs\n3,4,1,5", "cylindrical", (3, 4, 1), (3, 4, 0)),
        ("x,y,z,etheta_abs\n0,3,4,5", "spherical", (0, 3, 4), (0, 4, -3)),
    ],
)
def test_positions_and_components_in_any_frame(content, frame, point, field):
    scan = read(content)
    assert (scan.frame, scan.axes is None) == (frame, frame == "cartesian")
    np.testing.assert_allclose([scan.points[0], vectors(scan)[0]], [point, field], atol=1e-12)


@pytest.mark.parametrize("header", ["x,y,z,ex_re,ex_im", "x,y,z,Re(Ex),Im(Ex)"])
@pytest.mark.parametrize(
    ("heading", "other", "ours"),
    [
        ("f", "9", "10"),
        ("Freq (MHz)", "10000.9", "10000.1"),
        ("frequency_hz", "9e9", "1e10"),
        ("freq", "9 GHz", "10 GHz"),
    ],
)
def test_a_frequency_column_selects_the_rows_of_the_job(header, heading, other, ours):
    rows = [f"{f},{row}" for row in ROWS.split() for f in (other, ours)]
    scan = read("\n".join([f"{heading},{header}", *rows]))
    assert_same(scan, read(CLEAN))
    assert scan.frequency == pytest.approx(10e9, rel=2e-5)
    assert (scan.table.lines.tolist(), scan.table.ignored, scan.warnings) == ([3, 5], [], [])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (
            "u,v,w,S21 (real),S21 (imag)\n" + ROWS,
            dict(zip(NUMBERED, ["u", "V", "w", "S21 (real)", "S21 (imag)"], strict=True)),
        ),
        ("x,y,z,I,Q\n" + ROWS, {"ex_re": 4, "ex_im": "Q"}),
        ("y,x,z,ex_re,ex_im\n" + ROWS, {"x": "y", "y": "x"}),
        (ROWS, NUMBERED),
        ("Scan 7 of 12, at 10 GHz\n\nu,v,w,I,Q\n" + ROWS, NUMBERED),
        ("1,0\t2\t3,0\t4\t5\n2\t2\t3\t6,0\t7\n", NUMBERED),
        ("1,0 2,0 3,0 4,0 5,0\n2 2 3 6 7\n", NUMBERED),
        ("1,2,3,4,5,\n2,2,3,6,7,\n", NUMBERED),
    ],
)
def test_the_column_map(content, columns):
    assert_same(read(content, columns=columns), read(CLEAN))


def test_units_come_from_the_file_or_else_from_the_layout():
    millimetres = read(CLEAN, length_unit="mm").points
    np.testing.assert_allclose(millimetres, read(CLEAN).points / 1000)
    for header in ("u [mm],v (mm),w_mm,I,Q\n", "u,v,w,I,Q\nmm,mm,mm,,\n"):
        np.testing.assert_array_equal(read(header + ROWS, columns=NUMBERED).points, millimetres)
    scan = read("x_mm,y_mm,ex_abs\n1,2,3\n", position={"z": 0.05}, length_unit="mm")
    np.testing.assert_allclose(scan.points, [[0.001, 0.002, 0.05]])
    assert scan.digest != read("x_mm,y_mm,ex_abs\n1,2,3\n", position={"z": 0.06}).digest


@pytest.mark.parametrize("separator", ["   ", ";", ","])
@pytest.mark.parametrize("order", [range(9), (0, 1, 2, 3, 5, 7, 4, 6, 8)])
def test_cst_exports(separator, order):
    names = [f"{axis} [mm]" for axis in "xyz"] + [f"E{axis}{part} [V/m]" for axis in "xyz" for part in ("Re", "Im")]
    header, row = (separator.join(cells[place] for place in order) for cells in (names, "123456789"))
    scan = read(f"  {header}\n{'-' * 90}\n  {row}\n" if separator == "   " else f"#{header}\n{row}\n")
    np.testing.assert_allclose([scan.points[0], scan.field[0]], [[0.001, 0.002, 0.003], [4 + 5j, 6 + 7j, 8 + 9j]])


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        ("x,y,z,re,im\n" + ROWS, {}, "line 1: .*Add the key component"),
        (CLEAN, {"component": "ey"}, "names its components"),
        (CLEAN, {"component": "hx"}, 'component cannot be "hx"'),
        ("r,theta,phi,ex_abs\n1,1.5,90,1", {}, "theta lies within 2π.*theta_deg or theta_rad"),
        ("x,y,z,ex_abs,ex_phase\n1,1,1,1,3", {}, "ex_deg or ex_rad"),
        ("x,y,z,ex_abs,phase\n" + ROWS, {}, "whose phase"),
        ("x,y,z,Ex\n1,2,3,4", {}, "ex_abs, ex_db or ex_re"),
        ("x,y,z,HxRe [A/m],HxIm [A/m]\n" + ROWS, {}, "magnetic"),
        ("x,y,z,ephi_abs\n1,0,1,1\n0,0,1,1", {}, "line 3: the point is on the z axis"),
        ("r,theta,phi,ex_abs\n-1,30,90,1", {}, "line 2: r is negative"),
        ("x,y,ex_abs\n1,2,3", {}, "constant coordinate in the key position"),
        (CLEAN, {"position": {"z": 1}}, "position gives z, which the file has too"),
        (CLEAN, {"position": {"r": 1}}, "the positions need"),
        ("x [cm],y,z,ex_abs\n1,2,3,4", {"length_unit": "mm"}, 'x in cm, and its length_unit is "mm"'),
        ("freq_ghz,x,y,z,ex_abs\n9,1,2,3,4\n11,1,2,3,4", {}, "is 10 GHz, and the file has 9 GHz, 11 GHz"),
        ("freq,x,y,z,ex_abs\n10,1,2,3,4\n,1,2,3,4", {}, "line 3: the frequency is not a number"),
        ("x,x_mm,y,z,ex_abs\n" + ROWS, {}, "two columns named x"),
        (CLEAN, {"columns": {"ex_ree": 4}}, 'Did you mean "ex_re"'),
        (CLEAN, {"columns": {"ex_re": "exre1"}}, "no one column has that name"),
        (CLEAN, {"columns": {"x": 0}}, "numbered from 1"),
        (CLEAN, {"order": "yx"}, "order does not apply"),
        (ROWS, {"columns": NUMBERED | {"ex_im": 6}}, "line 1: columns asks for column 6"),
        (ROWS, {"columns": NUMBERED | {"y": 1}}, "for two names"),
        ("1,2,3,oops,5\n" + ROWS, {"columns": NUMBERED}, 'line 1: ex_re is "oops"'),
        ("#N/A,2,3,4,5\n" + ROWS, {"columns": NUMBERED}, 'line 1: x is "#N/A"'),
        (ROWS + "1,2,3\n", {"columns": NUMBERED}, "line 3: the row has 3 cells and the first row has 5"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_mend(content, layout, message):
    with pytest.raises(InputError, match=f"scan.dat.*{message}"):
        read(content, **layout)


@pytest.mark.parametrize("content", ["x,y,z,r,note\n0,2,0,a,b", "rho_mm,phi,z\n2000,90,0", "r,theta,phi\n2,90,90"])
def test_points_in_any_coordinates(content):
    Path("points.csv").write_text(content)
    np.testing.assert_allclose(read_points(Path("points.csv"), "m", 0.1)[0], [[0, 2, 0]], atol=1e-12)

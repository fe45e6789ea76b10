import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from hpcopt.errors import InputError
from hpcopt.formats.excitations import read_excitations
from hpcopt.formats.matrices import read_matrix

COMPLEX = np.array([[1 + 2j, -0.5 - 1.5j], [2.5j, 3], [-1e-3 + 1j, 0.25 - 1j]])
REAL = np.array([[1.5, -2], [0.25, 3], [-4, 1e-3]])
PAIRS = "1,2,-0.5,-1.5\n0,2.5,3,0\n-1e-3,1,0.25,-1\n"


def read(text, name="a.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return read_matrix(Path(name))


def save_7_3(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    "text",
    [
        "1+2j,-0.5-1.5j\n2.5j,3\n-1e-3+1j,0.25-1j",
        "1+2i,-0.5-1.5i\n0+2.5i,3+0i\n-1E-03+i,0.25-i\n",
        "a,b\n1 + 2i, -0.5 - 1.5i\n2.5i, 3\n-0.001 + 1i, .25 - 1i\n",
        "   1.0 + 2.0i  -0.5 - 1.5i\n   0 + 2.5i   3 + 0i\n  -0.001 + 1i   0.25 - 1i\n",
        " (1+2j), (-0.5+-1.5j)\n (0+2.5j), (3+0j)\n (-1e-3+1j), (0.25+-1j)\n",
        "1+j2;-0,5-j1,5\nj2,5;3\n-0,001+j1;0,25-j\n",
        '"1+2i","-0,5-1,5i"\n"2,5i",3\n"-0,001+1i","0,25-1i"\n',
        "1.0 + 2.0im\t-0.5 - 1.5im\n0.0 + 2.5im\t3.0 + 0.0im\n-0.001 + 1.0im\t0.25 - 1.0im\n",
        "1 + 2*I,-0.5 - 1.5*I\n2.5*I,3\n-0.001 + I,0.25 - I\n",
        "# name: A\n# type: complex matrix\n (1,2) (-0.5,-1.5)\n (0,2.5) (3,0)\n (-1D-3,1) (0.25,-1)\n",
        f"f1_re,f1_im,f2_re,f2_im\n{PAIRS}",
        f"# re1,im1,re2,im2\n{PAIRS}",
        f"Re(east),Im(east),Re(west),Im(west)\n{PAIRS}",
        f"Horn 1,,Horn 2,\nreal,imag,real,imag\n{PAIRS}",
        f"Run 3\nFrequency,11.95\n\neastRe [V/m],eastIm [V/m],westRe [V/m],westIm [V/m]\nV/m,V/m,V/m,V/m\n{PAIRS}",
        "re1,re2,im1,im2\n1,-0.5,2,-1.5\n0,3,2.5,0\n-1e-3,0.25,1,-1\n",
        ",0,1\n0,(1+2j),(-0.5-1.5j)\n1,2.5j,(3+0j)\n2,(-0.001+1j),(0.25-1j)\n",
        '"V1","V2"\n"1",1+2i,-0.5-1.5i\n"2",0+2.5i,3+0i\n"3",-0.001+1i,0.25-1i\n',
        "point,lon,lat,f1,f2,note\n7,-50,-3,1+2j,-0.5-1.5j,coast\n8,-51,-4,2.5j,3,\n9,-52,-5,-1e-3+1j,0.25-1j,\n",
        "Recife,1+2j,-0.5-1.5j\nManaus,2.5j,3\nBelém,-1e-3+1j,0.25-1j\n",
    ],
)
def test_complex_text_is_read_however_it_is_spelled(text):
    assert np.array_equal(read(text).values, COMPLEX)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n0.25,3\n-4,1e-3\n",
        "\ufeffsep=;\r\n1,5;−2\r\n0,25;3\r\n\r\n-4;0,001;\r\n",
        "1,5 -2\n0,25 3\n-4 0,001\n",
        "1.5, -2,\n0.25, 3,\n-4, 0.001,\n,,\n",
        "#,feed 1,feed 2\n1,1.5,-2\n2,0.25,3\n3,-4,1e-3\n",
        "ponto;a1;a2\n1;1,5;-2\n2;0,25;3\n3;-4;0,001\n",
        "u,v\n1.5,-2\n0.25,3\nu,v\n-4,1e-3\n",
    ],
)
def test_real_text_is_read_however_it_is_spelled(text):
    assert np.array_equal(read(text).values, REAL)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2\n", [[2]]),
        ("1,2,3\n", [[1, 2, 3]]),
        ("1.5\n2\n", [[1.5], [2]]),
        ("1\n2\n3\n4\n5\n", [[1], [2], [3], [4], [5]]),
        ("0,1\n1,0\n0.5,0.5\n", [[0, 1], [1, 0], [0.5, 0.5]]),
        ("1,j\n1,-j\n", [[1, 1j], [1, -1j]]),
        ("re,im\n1,2\n3,4\n", [[1 + 2j], [3 + 4j]]),
        ("f1,f2\n1,9\n2,8\n3,7\n4,6\n", [[1, 9], [2, 8], [3, 7], [4, 6]]),
        ("f1_db,f1_deg,f2 mag,f2 phase (rad)\n20,90,2,0\n", [[10j, 2]]),
    ],
)
def test_small_and_plain_tables_lose_nothing(text, values):
    matrix = read(text)
    np.testing.assert_allclose(matrix.values, values, atol=1e-14)
    assert not matrix.warnings


@pytest.mark.parametrize("options", [{}, {"delimiter": ","}, {"delimiter": ";", "header": "Feeds of the east beam"}])
def test_numpy_savetxt_is_read_exactly(options):
    matrix = np.random.default_rng(0).normal(size=(5, 6)).view(complex)
    np.savetxt("a.txt", matrix, **options)
    assert np.array_equal(read_matrix(Path("a.txt")).values, matrix)


@pytest.mark.parametrize(
    ("text", "shape", "phrase"),
    [
        ("0,1,2\n" + "0.5,1.5,2.5\n" * 3, (3, 3), "line 1 numbers the columns"),
        ("1,0.5\n2,0.7\n3,0.1\n", (3, 2), "first column counts the rows"),
        ("f2,f1\n1,2\n", (1, 2), "out of order"),
        ("theta,f1,f2\n10,1,2\n20,3,4\n", (2, 2), 'the columns "theta"'),
        ("f1,f2,weight\n1,2,1\n3,4,1\n", (2, 3), 'read as a feed: "weight"'),
        ("u,v,east,west\n1,2,1,5\n3,4,1,6\n", (2, 4), 'read as a feed: "u", "v"'),
    ],
)
def test_a_guess_about_a_column_or_a_header_is_told(text, shape, phrase):
    matrix = read(text)
    assert matrix.values.shape == shape
    assert phrase in matrix.warnings[0]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "the file is empty"),
        ("f1,f2\n", "the matrix is empty"),
        ("1,2,3\n4,5\n", "line 2: the row has 2 cells and the first row has 3"),
        ("1,2\n4,5,6\n", "line 2: the row has 3 cells and the first row has 2"),
        ("f1,f2,f3\n4,5\n", "line 2: the row has 2 cells and the header has 3"),
        ("1,2\n3,nan\n", 'line 2: column 2 is "nan"'),
        ("NaN,NaN\n3,1\n", 'line 1: column 1 is "NaN"'),
        ("(nan+nanj),(1+0j)\n3,1\n", "line 1: column 1"),
        ("1,2\n1e999,1\n", "line 2: column 1"),
        ("1,,2\n3,4,5\n", "line 1: column 2 is empty"),
        ("1,2x,3\n3,4,5\n", 'line 1: column 2 is "2x"'),
        ("1x,2\n3,4\n", 'line 1: column 1 is "1x"'),
        ("1∠30,2∠10\n3,4\n", "line 1: column 1"),
        ("f1,f2\n1,2∠10\n3,4∠5\n", "line 2: column 2"),
        ("0,0.5\n1,0.7\n2,0.1\n3,0.2\n", "may be an index"),
        ("1,(2.5)\n", "may mean as negative"),
        ("0,05\n1,25\n", '"0,05" may be one number or two'),
        ("1.250;2,5\n1;2\n", "may be in thousands"),
        ("f1_re,f1_im,f2_re\n1,2,3\n", '"f2_re" has no partner'),
        ("point,feed,re,im\n1,1,2,3\n1,2,2,3\n", '"feed" has no partner'),
        ("f1_db,f2_db\n-3,-10\n", '"f1_db" has no partner'),
        ("f1_mag,f1_phase\n1,2\n", "deg or rad"),
        ("place,f1\nRecife,1\nTotal,1\n", '"Total" is not a point'),
    ],
)
def test_bad_or_doubtful_text_is_refused_at_its_place(text, phrase):
    with pytest.raises(InputError, match=r"^a\.csv") as caught:
        read(text)
    assert phrase in str(caught.value)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", lambda: np.save("a.npy", COMPLEX)),
        ("a.npy", lambda: np.save("a.npy", np.asfortranarray(COMPLEX).astype(">c16")[:, :, None])),
        ("a.npz", lambda: np.savez_compressed("a.npz", fields=COMPLEX, lon=np.arange(3), note="text")),
        ("a.mat", lambda: savemat("a.mat", {"E": COMPLEX, "f": 12e9, "lon": np.arange(3.0)}, do_compression=True)),
        ("a.mat", lambda: savemat("a.mat", {"s": {"fields": COMPLEX, "name": "east"}})),
        ("a.mat", lambda: savemat("a.mat", {"B": REAL, "A": COMPLEX})),
        ("a.mat", lambda: save_7_3("a.mat", fields=COMPLEX)),
    ],
)
def test_arrays_are_read(name, save):
    save()
    assert np.array_equal(read_matrix(Path(name)).values, COMPLEX)


def test_one_of_several_matrices_is_picked_by_name():
    savemat("a.mat", {"co": COMPLEX, "cross": REAL})
    assert np.array_equal(read_matrix(Path("a.mat"), "cross").values, REAL)
    with pytest.raises(InputError, match=r'any of "co", "cross"\. Name it in the key variable'):
        read_matrix(Path("a.mat"))
    with pytest.raises(InputError, match='Did you mean "cross"'):
        read_matrix(Path("a.mat"), "cros")


def test_a_vector_is_one_feed():
    np.save("a.npy", np.array([1, 2, 3], np.int8))
    matrix = read_matrix(Path("a.npy"))
    assert matrix.values.tolist() == [[1], [2], [3]]
    assert "one feed's field at 3 points" in matrix.warnings[0]


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    ("save", "phrase"),
    [
        (lambda file: np.save(file, np.array([[1, 2], [3, np.nan]])), "row 2: column 2 is NaN"),
        (lambda file: savemat(file, {"A": np.array([[np.inf, 2], [3, 1]])}), 'row 1 of "A": column 1 is infinite'),
        (lambda file: np.save(file, np.empty((0, 4))), "empty"),
        (lambda file: savemat(file, {"A": np.empty((0, 0))}), "empty"),
        (lambda file: np.save(file, np.ones((2, 3, 4))), "2 × 3 × 4"),
        (lambda file: np.save(file, np.ones((4001, 1000), np.int8)), "the limit is 4,000,000"),
        (lambda file: np.save(file, np.array([Trap()])), "plain numbers"),
        (lambda file: pickle.dump(Trap(), file), "pickle"),
        (lambda file: (np.save(file, REAL), file.truncate(140)), "cut short"),
        (lambda file: savemat(file, {"A": sparse.eye(3).tocsc()}), "full(A)"),
        (lambda file: savemat(file, {"A": REAL}, format="4"), "-v7"),
    ],
)
def test_bad_arrays_are_refused(save, phrase):
    with open("a.mat", "wb") as file:
        save(file)
    with pytest.raises(InputError, match=r"^a\.mat") as caught:
        read_matrix(Path("a.mat"))
    assert phrase in str(caught.value)
    assert not Path("unpickled").exists()


def test_the_digest_is_of_the_cells_and_not_of_their_conversion(monkeypatch):
    before = read("f1_db,f1_deg\n-3,10\n-7,77\n")
    monkeypatch.setattr(np, "radians", lambda angles: np.deg2rad(angles) * (1 + 1e-15))  # as on another processor
    after = read("f1_db;f1_deg\n-3,0;10\n-7;77\n")
    assert (after.values != before.values).any()
    assert after.digest == before.digest != read("f1_db,f1_rad\n-3,10\n-7,77\n").digest


@pytest.mark.parametrize("size", ["abs", "mag", "magnitude", "amp", "ampl", "amplitude"])
@pytest.mark.parametrize("phase", ["phase", "pha", "arg"])
def test_the_words_of_a_scans_header_mean_the_same_in_a_matrix_and_in_excitations(size, phase):
    text = f"f1_{size},f1_{phase} (deg)\n2,90\n3,180\n"
    np.testing.assert_allclose(read(text).values, [[2j], [-3]], atol=1e-12)
    Path("w.csv").write_text(text.replace("f1_", ""))
    np.testing.assert_allclose(read_excitations(Path("w.csv"), 2).weights, [2j, -3], atol=1e-12)


def test_real_part_and_imaginary_part_are_one_feed():
    assert np.array_equal(read("f1_realpart,f1_imaginarypart\n1,2\n3,4\n").values, [[1 + 2j], [3 + 4j]])

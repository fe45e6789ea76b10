from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats.excitations import excitations_bytes, read_excitations

WEIGHTS = np.array([1, 0.5j, -0.1])


def read(content, count=3):
    Path("w.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_excitations(Path("w.csv"), count).weights


def test_what_is_written_reads_back_exactly():
    weights = np.append(np.random.default_rng(1).normal(size=(5, 2)) @ [1, 1j], 0)
    content = excitations_bytes(weights, z_wl=np.arange(6) / 2)
    assert content.startswith(b"element,re,im,amplitude,amplitude_db,phase_deg,z_wl\n1,")
    np.testing.assert_array_equal(read(content, 6), weights)


def test_the_polar_columns_are_those_of_the_weights():
    rows = np.loadtxt(excitations_bytes(2 * WEIGHTS).decode().splitlines()[1:], delimiter=",")
    np.testing.assert_allclose(rows[:, 3:], [[2, 0, 0], [1, -6.0206, 90], [0.2, -20, 180]], atol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        "Real;Imag\r\n1;0\r\n0;0,5\r\n-0,1;0\r\n",
        "amplitude,phase_deg\n1,0\n0.5,90\n0.1,-180\n",
        "Magnitude (dB)\tPhase (°)\n0\t0\n-6.0206\t90\n-20\t180\n".encode("utf-16"),
        "amplitude,phase\ndB,rad\n0,0\n-6.0206,1.570796\n-20,3.141593\n",
        "amplitude,angle_deg\n1,0\n0.5,90\n0.1,180\n",
        "mag,phi\n1,0\n0.5,90\n0.1,180\n",
        "Amp,Phase degrees\n1,0\n0.5,90\n0.1,180\n",
        "re,im,amplitude,amplitude_db,phase_deg\n1,0,1,0,0\n0,0.5,0.5,-6,90\n-0.1,0,0.1,-20,180\n",
        "element,mag,phase\n3,0.1,180\n1,1,0\n2,0.5,90\n",
    ],
)
def test_other_forms_give_the_same(content):
    np.testing.assert_allclose(read(content), WEIGHTS, atol=1e-6)


def test_a_taper_needs_no_phase():
    np.testing.assert_array_equal(read("amplitude\n0.5\n1\n0.5\n"), [0.5, 1, 0.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("re,im\n1,0\n1,0\n", "2 rows, and the job needs 3"),
        ("re,im\n1,0\n1,\n1,0\n", "line 3: im is empty"),
        ("re,im\n1,0\nnan,0\n1,0\n", "line 3: re"),
        ("re,im\n0,0\n0,0\n0,0\n", "every excitation is zero"),
        ("a,b\n1,0\n", "no header line names the columns re and im"),
        ("amplitude,phase_deg\n0,0\n-3,0\n-6,0\n", "line 3: amplitude is negative"),
        ("amplitude,phase\n1,0\n1,1.5\n1,3\n", "degrees or radians"),
        ("element,re,im\n1,1,0\n2,1,0\n2,1,0\n", "line 4: an earlier row has the same element"),
        ("amplitude,PhaseOffset\n1,0\n1,90\n1,180\n", "may be the phase"),
        ("amplitude,amplitude_db\n1,0\n1,-9\n1,0\n", "line 3: the other columns disagree with amplitude_db"),
        ("re,im,amplitude,phase_deg\n1,0,1,0\n1,0,0.5,0\n1,0,1,0\n", "line 3: re and im disagree"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("column", "change"), [(1, 0.001), (3, 0.001), (4, -300), (5, 0.1)])
def test_an_edit_to_one_form_of_a_written_file_is_not_lost(column, change):
    weights = np.exp(1j * np.arange(5)) * [0.3, 0.7, 1, 0.7, 0.3]
    rows = [line.split(",") for line in excitations_bytes(weights).decode().splitlines()]
    rows[2][column] = repr(float(rows[2][column]) + change)
    with pytest.raises(InputError, match="line 3: re and im disagree"):
        read("\n".join(map(",".join, rows)), 5)


def test_the_digest_is_of_the_cells_and_not_of_their_conversion(monkeypatch):
    Path("w.csv").write_text("amplitude,phase_deg\n1,10\n0.5,77\n")
    before = read_excitations(Path("w.csv"), 2)
    monkeypatch.setattr(np, "radians", lambda angles: np.deg2rad(angles) * (1 + 1e-15))  # as on another processor
    after = read_excitations(Path("w.csv"), 2)
    assert (after.weights != before.weights).any()
    assert after.digest == before.digest
    Path("w.csv").write_text("amplitude,phase_rad\n1,10\n0.5,77\n")
    assert read_excitations(Path("w.csv"), 2).digest != before.digest

"""Inputs that once broke a reader. The very long ones take many minutes where a cost is quadratic."""

import io
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats import table
from hpcopt.formats.fields import read_pattern
from hpcopt.formats.matrices import read_matrix
from hpcopt.formats.nec.deck import read_deck
from hpcopt.formats.nec.expressions import evaluate
from hpcopt.job.load import load_job
from tests.formats.reading import read

JOB = '[problem]\nkind = "benchmark"\nfunction = "peaks"\n'
HUGE = "0x" + "f" * 5000


def refusal(text, *assignments):
    Path("job.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_job("job.toml", assignments)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 400
    return message


JOBS = {
    "hexadecimal": (f"seed = {HUGE}\n{JOB}", "more than 300 digits"),
    "hexadecimal in a list": (f"{JOB}size = [{{ a = {HUGE} }}]", "more than 300 digits"),
    "decimal": (f"seed = {'9' * 5000}\n{JOB}", "more than 300 digits"),
    "endless key": (f"{JOB}{'a.' * 400_000}a = 1", "nested more than 20 deep (at line 4)"),
    "endless heading": (f"{JOB}[{' 1 . ' * 100_000}a]", "nested more than 20 deep (at line 4)"),
    "endless inline key": (JOB + "a = { b = 1, " + "'a'.\"b\"." * 100_000 + "a = 1 }", "nested more than 20 deep"),
    "deep case": (f"{JOB}[cases.a]\nb = {('{' + 'a.' * 50 + 'a = ') * 30}1{'}' * 30}", "nested more than 20 deep"),
    "dots in a quoted key": (f'{JOB}[cases.a]\n"problem.{"a." * 5000}a" = 1', "at most 20 parts"),
    "long table twice": (f"[{'a' * 5000}]\n" * 2, "Cannot declare ... (at line 2"),
    "a key like a place": ('["line 99"]\n' * 2, "twice (at line 2"),
    "control character": ('[problem]\nkind = "yagi"\ndeck = "data\\new.nec"', "data\\new.nec. Paths are"),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_file_past_the_limits_gets_one_short_line(name):
    text, phrase = JOBS[name]
    assert phrase in refusal(text)


def test_a_setting_past_the_limits_gets_one_short_line():
    assert "seed: it must be a whole number" in refusal(JOB, f"seed={HUGE}")
    assert "is a value, not a table" in refusal(JOB, f"{'a' * 5000}=1", f"{'a' * 5000}.b=1")


def test_dots_in_a_comment_and_a_small_hexadecimal_are_within_the_limits():
    Path("job.toml").write_text(f"# {'a.' * 200}\nseed = 0x7f\n{JOB}")
    assert load_job("job.toml").settings.seed == 127


def test_a_grid_of_countless_points_is_refused_without_the_count():
    with pytest.raises(InputError, match="line 2: the block declares more rows than any file may have"):
        read('Grid Output Min: [0 0 0] Max: [1e308 0 0] Grid Size: [1 1 1]\nComplex Vector data "E"\n')


@pytest.mark.parametrize(
    ("row", "name"),
    [("1e308,0,1,0,1,0", "theta_deg"), ("0,-1e19,1,0,1,0", "phi_deg"), ("0,0,1,1e19,1,0", "etheta_deg")],
)
def test_an_angle_whose_direction_is_lost_to_rounding_is_refused(row, name):
    Path("far.csv").write_text(f"theta_deg,phi_deg,etheta_abs,etheta_deg,ephi_re,ephi_im\n{row}\n")
    with pytest.raises(InputError, match=f"line 2: {name} is larger than"):
        read_pattern(Path("far.csv"))


@pytest.mark.parametrize(("key", "offer"), [("qqqq", "Give a coordinate such as"), ("ex_dg", 'Did you mean "ex_deg"')])
def test_an_unknown_name_in_columns_gets_a_short_offer(key, offer):
    with pytest.raises(InputError, match=f'columns cannot give "{key}". {offer}.{{,90}}$'):
        read("a,b\n1,2\n", columns={key: 1})


def test_blank_lines_are_limited_too(monkeypatch):
    monkeypatch.setattr(table, "MAX_LINES", 1000)
    with pytest.raises(InputError, match="more than 1,000 lines"):
        read("x,y,z,ex_re,ex_im\n0,0,1,1,0" + "\n" * 1001)


@pytest.mark.parametrize(("radius", "factor", "card"), [(5e-324, 0.1, "GW"), (1e308, 10, "GW"), (1e-9, 1e-8, "GS")])
def test_no_scaling_makes_a_radius_zero_or_infinite(radius, factor, card):
    Path("deck.nec").write_text(f"GW 1 4 0 0 0 0 5 0 {radius}\nGX 1 010\nGS 0 0 {factor}\nEX 0 1 0%\n")
    with pytest.raises(InputError, match=f"{card} card: a wire's radius is not between"):
        read_deck(Path("deck.nec"))


@pytest.mark.filterwarnings("error")
def test_an_odd_npy_header_draws_no_warning():
    np.save(file := io.BytesIO(), np.eye(2))
    Path("a.npy").write_bytes(file.getvalue().replace(b"(2, 2), }", b"(2L, 2L)}"))  # as Python 2 wrote it
    assert read_matrix(Path("a.npy")).values.tolist() == [[1, 0], [0, 1]]


def test_thousands_of_like_named_columns_are_paired_in_turn():
    Path("a.csv").write_text("re,im," * 4000 + "\n" + "".join(f"{k}.5,-{k}.5," for k in range(4000)) + "\n")
    np.testing.assert_array_equal(read_matrix(Path("a.csv")).values, [(np.arange(4000) + 0.5) * (1 - 1j)])


def test_blanks_after_an_expression_are_passed_over():
    assert evaluate(" 2 * ( 3 + 4 ) mm" + " " * 500_000, {}) == pytest.approx(0.014)


def test_a_damaged_heap_in_a_mat_file_is_never_read():
    """In a process of its own, since nothing can interrupt HDF5."""
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, value in {"x": 0.0, "y": 0.0, "z": 1.0, "ex_re": 2.0, "ex_im": 3.0}.items():
            root.create_dataset(name, data=[[value]]).attrs["MATLAB_class"] = "double"
    content = bytearray(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:])
    first = content.index(b"GCOL") + 16
    content[first : first + 16] = bytes(16)  # an object of no size, which a walk never gets past
    Path("scan.mat").write_bytes(content)
    code = "import sys, pathlib; sys.path.insert(0, sys.argv[1]); from hpcopt.formats.fields import read_scan\n"
    code += "print(read_scan(pathlib.Path('scan.mat'), 'm', 1.0).field[0, 0])"
    done = subprocess.run([sys.executable, "-c", code, Path(__file__).parents[2]], capture_output=True, timeout=120)
    assert done.stdout.strip() == b"(2+3j)"

from pathlib import Path

import h5py
import pytest

from tests.launching import bits, launch, result, settings

CODE = """
import numpy as np
from neighbour import CENTRE

def bowl(x):
    x -= CENTRE  # changes its argument
    return float(x @ x)

def bowls(x):
    return np.sum((x - CENTRE) ** 2, axis=1)

def slope(x):
    return 2 * (x - CENTRE)

named = lambda x: {"cost": bowl(x.copy()), "first": x[0], "note": "text", "spare": 7}
KEPT = {}
def thrifty(x):
    KEPT["value"] = bowl(x)
    return KEPT
def gappy(x): return named(x) if x[0] > 0 else np.nan
def fragile(x): return bowl(x) if x @ x > 1e-3 + 11.0225 or x @ x < 11 else 1 / 0
def patchy(x): return bowl(x) if x[0] > 0 else np.nan
def nothing(x): pass
def vector(x): return x
def broken(x): return 1 / 0
"""


@pytest.fixture
def job():
    Path("mine").mkdir()
    Path("mine/neighbour.py").write_text("CENTRE = [0.25, 1.4, -3]")
    Path("mine/code.py").write_text(CODE)
    Path("mine/own.toml").write_text(
        '[problem]\nkind = "python"\nfunction = "code.py:bowl"\nlower = [-5, -5, -5]\nupper = 5\n'
        "[search]\nislands = 4\n[stop]\nevaluations = 4000\n"
    )
    return "mine/own.toml"


@pytest.fixture
def run(job, cli):
    return lambda *assignments, out="out": cli("run", job, f"--out={out}", *settings(*assignments))


@pytest.mark.parametrize(
    "assignments", [[], ["problem.function=code.py:bowls", "problem.batch=true"], ["problem.function=code.py:thrifty"]]
)
def test_a_function_of_one_point_or_of_a_batch(run, assignments):
    run(*assignments).succeeded()
    assert result("out")["x"] == pytest.approx([0.25, 1.4, -3], abs=1e-6)


def test_named_metrics_constraints_and_integer_and_fixed_variables(run):
    variables = "problem.integer=[false,true,false]", "problem.upper=[5,5,-5]", "problem.names=[a,n,c]"
    run(
        "problem.function=code.py:named", "objective.minimize=cost", "objective.require=first >= 1", *variables
    ).succeeded()
    assert result("out")["x"] == [pytest.approx(1, abs=1e-6), 1, -5]
    assert set(result("out")["metrics"]) == {"cost", "first", "spare"}
    assert Path("out/design.csv").read_text().splitlines()[2:] == ["n,1.0", "c,-5.0"]


def test_a_gradient_makes_memetic_islands_and_a_start_is_used(run):
    assert (
        "1 memetic"
        in run("problem.gradient=code.py:slope", "search.polish=false", "stop.evaluations=400").succeeded().out
    )
    assert result("out")["objective"] < 1e-20
    run("problem.start=[0.25, 1.4, -3]", "stop.evaluations=100", out="started").succeeded()
    assert result("started")["objective"] == 0


@pytest.mark.parametrize(
    "function", [["problem.function=code.py:patchy"], ["problem.function=code.py:gappy", "objective.minimize=cost"]]
)
def test_values_that_are_not_finite_are_counted(run, function):
    assert "ranked last" in run(*function).succeeded().out
    assert result("out")["failed_evaluations"] > 0
    assert result("out")["objective"] < 1e-9


@pytest.mark.parametrize(
    ("assignment", "phrase"),
    [
        ("problem.function=code.py", 'Write "file.py:name"'),
        ("problem.function=cdoe.py:bowl", "there is no file"),
        ("problem.function=code.py:bwol", 'Did you mean "bowl"'),
        ("problem.function=code.py:named", 'no metric "value"'),
        ("problem.function=code.py:nothing", 'but got "None"'),
        ("problem.function=code.py:vector", "but got shape (3,)"),
        ("problem.upper=[5, 5]", "Variable 3 has none"),
        ("problem.upper=[5, nan, 5]", "Variable 2"),
        ("problem.upper=[5, 5, -6]", "Variable 3"),
        ("problem.upper=", "problem.upper: this key is required"),
        ("problem.names=[a, a, b]", "repeated"),
        ('search.algorithms=[{name="ga", crossover="one-point"}]', "not for real coding"),
        ('search.algorithms=["pso", {name="ga", mutaton="creep"}]', "search.algorithms[2].mutaton"),
        ('search.algorithms=[{name="micro-ga", bits=[8, 8]}]', "2 entries for 3 variables"),
        ("search.algorithms=[{population=9}]", "needs a name"),
        ("search.method=direct", "no direct way"),
    ],
)
def test_what_is_wrong_is_named(run, assignment, phrase):
    run(assignment).refused(phrase)


def test_a_file_that_cannot_be_imported_is_refused_with_its_line(run):
    Path("mine/code.py").write_text("x = 1\nimport no_such_package\n")
    run().refused("code.py, line 2", "no_such_package")


def test_changed_code_is_another_job_but_a_new_comment_is_not(run):
    run().succeeded()
    Path("mine/code.py").write_text(f"# a comment\n{CODE}")
    assert "Resuming" in run().succeeded().out
    Path("mine/code.py").write_text(CODE.replace("x @ x", "2 * x @ x"))
    run().refused("other input data")


def test_an_exception_on_one_process_saves_the_search_first(run):
    with pytest.raises(SystemExit, match="70"):
        run("problem.function=code.py:fragile")
    run("search.start_from=out", "stop.evaluations=100", "search.polish=false", out="mended").succeeded()
    assert result("mended")["evaluations"] <= 100


def test_settings_that_no_island_uses_are_pointed_out(run):
    out = run("search.ga.population=10", "search.islands=1", "search.algorithms=[pso,ga]", "stop.evaluations=99").out
    assert "[search.ga] has no effect" in out
    assert "Only the first 1 of 2" in out


def test_options_apply_to_their_island_alone(run):
    run("search.ga.population=10", 'search.algorithms=["ga", {name="ga", population=6}]').succeeded()
    with h5py.File("out/checkpoint.h5") as file:
        assert file["islands/arrays/algorithm.population/shape"][:, 0].tolist() == [10, 6, 10, 6]


def test_it_stops_on_generations_and_on_spread(run):
    swarm = "search.algorithms=pso", "search.polish=false", "stop.evaluations="
    run(*swarm, "stop.generations=7").succeeded()
    assert result("out")["evaluations"] == 7 * 32 * 4
    run(
        "search.algorithms=ga",
        "search.ga.replacement=one-pair",
        "stop.generations=7",
        "search.polish_evaluations=9",
        out="pair",
    ).succeeded()
    assert result("pair")["evaluations"] == (32 + 6 * 2) * 4 + 9
    run(*swarm, "stop.spread=1e-4", "stop.evaluations=1e9", out="spread").succeeded()
    assert result("spread")["stopped_by"] == "spread"
    assert result("spread")["objective"] < 1e-5


@pytest.mark.parametrize(
    "gradient", [[], ["problem.gradient=code.py:slope", "search.memetic.population=8", "search.memetic.refine=3"]]
)
@pytest.mark.slow
def test_interruptions_inside_generations_refinements_and_the_polish_change_no_bit(run, gradient):
    small = (
        "stop.evaluations=80",
        "search.islands=2",
        "search.polish_evaluations=20",
        "migration.interval=10",
        *gradient,
    )
    starts = 0
    while run(*small, "stop.wall_time=1 ms").code == 75:
        starts += 1
    run(*small, out="straight").succeeded()
    assert starts >= result("out")["evaluations"] - 2
    assert bits("out") == bits("straight")


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("ranks", "assignments"),
    [
        (
            3,
            [
                "search.islands=7",
                "search.algorithms=[ga,micro-ga,real-micro-ga,pso,cma-es,l-shade,memetic]",
                "problem.gradient=code.py:slope",
            ],
        ),
        (5, ["search.islands=2"]),
    ],
)
@pytest.mark.slow
def test_every_algorithm_gives_the_same_bits_on_any_ranks(job, run, ranks, assignments):
    assignments = [*assignments, "migration.interval=100"]
    launch("run", job, "--out=ranks", *settings(*assignments), ranks=ranks).succeeded()
    run(*assignments).succeeded()
    assert bits("ranks") == bits("out")


@pytest.mark.mpi
def test_an_exception_in_the_function_ends_all_ranks_and_is_shown(job):
    finished = launch("run", job, *settings("problem.function=code.py:broken"), ranks=2)
    assert finished.code == 70
    assert "in broken" in finished.err


def test_the_example_meets_its_constraint_with_lower_side_lobes_than_an_even_array(cli):
    cli("run", "own-function", "--out=out", *settings("stop.evaluations=3000")).succeeded()
    assert result("out")["metrics"]["beamwidth_deg"] <= 7.5
    assert result("out")["objective"] < -18  # evenly spaced: -13.1

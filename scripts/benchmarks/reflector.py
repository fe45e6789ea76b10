"""The shaped reflector over Brazil, beside plain physical optics and the best designs known."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import reflector_reference as plain
import shapely

from benchmarks.measure import Row, Run, race, run_job
from hpcopt.examples import examples
from hpcopt.job.load import load_job
from hpcopt.parallel.world import World

PRINTED_PEAK_DBI, PRINTED_MEAN_DBI = 44.64, 30.74  # Ávila 2002
BEST_KNOWN_DBI = {10: 29.69, 14: 30.06}  # by degree: from restarts of L-BFGS-B, scored by plain physical optics
POPULATION = 96


def _ratio(ours_dbi: float, theirs_dbi: float) -> str:
    """Of the powers."""
    return f"{10 ** ((ours_dbi - theirs_dbi) / 10):.3f}"


def _dense(run: Run) -> dict[str, float]:
    brazil = shapely.from_geojson(examples()["reflector-geo"].with_name("brazil.geojson").read_text())
    return plain.check(json.loads(run.files["design.json"]), brazil, 0.35)


def _speed(label: str, job: str, run: Run) -> Iterator[Row]:
    """In the same directions. The plain sum is handed its surface, on the coarsest rule that is good to 0.01 dB."""
    design = json.loads(run.files["design.json"])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "design.json").write_bytes(run.files["design.json"])
        degree = max(n + 2 * m for n, m, _, _ in design["coefficients"])
        problem = load_job(job, [f"problem.coefficients={folder}/design.json", f"problem.degree={degree}"]).problem
    problem.prepare(World(), None)
    uv, best, mesh = problem.merit.layout.points.uv, problem.given(), plain.surface(design, 24, 80)
    x, blocks = problem.proposer()(np.random.default_rng(1), POPULATION, best), problem.block_count(POPULATION, 1)
    contestants = {
        "ours": lambda: problem.finish(sum(problem.evaluate_block(x, block, blocks) for block in range(blocks))),
        "plain": lambda: plain.gains_dbi(design, uv, mesh),
    }
    seconds = race(contestants, rounds=15)
    rates = POPULATION / seconds["ours"], 1 / seconds["plain"]
    ours, theirs, ratio = np.median([*rates, rates[0] / rates[1]], axis=1)
    error = np.abs(problem.merit.gains(best[None])[0, 0] - plain.gains_dbi(design, uv)[0]).max()
    yield Row(f"{label}, evaluations a second", f"{ours:,.0f}", f"plain NumPy {theirs:.1f}", f"{ratio:,.0f}")
    yield Row(f"{label}, their worst error in {len(uv)} directions", f"{error:.4f} dB", "plain NumPy")


def mean() -> Iterator[Row]:
    """The thesis' 27 coefficients and satellite."""
    problem = load_job("reflector-avila").problem
    peak, printed = problem.analyse(problem.given()).metrics["peak_gain_dbi"], PRINTED_PEAK_DBI
    yield Row("The paraboloid's peak", f"{peak:.3f} dBi", f"printed {printed}", _ratio(peak, printed))
    alone = "search.polish=false"
    searches = {
        "GA alone, 5,000 evaluations": [alone],
        "GA alone, from uniform starts": [alone, "search.start=random"],
        "GA and polish": [],
    }
    for label, keys in searches.items():
        runs = [run_job("reflector-avila", 1, f"seed={seed}", *keys, report=False) for seed in range(1, 6)]
        least, middle, most = np.percentile([run.result["objective"] for run in runs], [0, 50, 100])
        ours = f"{middle:.2f} dBi ({least:.2f} to {most:.2f} in 5 seeds)"
        yield Row(f"Mean gain, {label}", ours, f"printed {PRINTED_MEAN_DBI}", _ratio(middle, PRINTED_MEAN_DBI))
    ours, dense = runs[0].result["objective"], _dense(runs[0])["mean_gain_dbi"]
    yield Row("Mean gain, as reported", f"{ours:.3f} dBi", f"dense check {dense:.3f}", _ratio(ours, dense))
    yield from _speed("27 coefficients", "reflector-avila", runs[0])


def worst_case() -> Iterator[Row]:
    """The default search on 2 ranks, report included. The dense check has no edge currents, nor has the best known."""
    for degree, known in BEST_KNOWN_DBI.items():
        runs = [run_job("reflector-geo", 2, f"seed={seed}", f"problem.degree={degree}") for seed in range(1, 4)]
        reported = np.array([run.result["objective"] for run in runs])
        dense = np.array([_dense(run)["min_gain_dbi"] for run in runs])
        listed = [", ".join(f"{gain:.3f}" for gain in gains) for gains in (reported, dense)]
        label, longest = f"Degree {degree}", max(run.seconds for run in runs)
        ours, middle = f"{listed[0]} dBi, in at most {longest:.0f} s", np.median(dense)
        ratio = _ratio(np.median(reported), middle)
        yield Row(f"{label}, worst case in 3 seeds", ours, f"dense check {listed[1]}", ratio)
        yield Row(f"{label}, that check's median", f"{middle:.3f} dBi", f"best known {known}", _ratio(middle, known))
        yield from _speed(label, "reflector-geo", runs[0])

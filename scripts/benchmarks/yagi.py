"""The Yagi solver beside NEC."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nec_reference
import numpy as np

from benchmarks.measure import Row, race, run_job
from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from hpcopt.problems.base import Problem

# Directivity, the two beamwidths, and front-to-back: the best of both columns.
THESIS = {"yagi-table-10": (12.859, 35.7507, 38.3083, 19.119), "yagi-table-11": (12.170, 39.5638, 43.716, 10.2482)}


def _problem(**keys: Any) -> Problem[Any]:
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as job:
        job.write("\n".join(['[problem]\nkind = "yagi"', *(f"{key} = {json.dumps(v)}" for key, v in keys.items())]))
        job.flush()
        problem = load_job(job.name).problem
    problem.prepare(World(), None)
    return problem


def _errors(case: dict[str, Any], nec: dict[str, float]) -> list[float]:
    keys = {key: case[key] for key in ("lengths", "spacings", "radius", "conductivity") if key in case}
    problem = _problem(**keys, frequency=299_792_458)
    ours = {name: values[0] for name, values in problem.evaluate(problem.given()[None]).items()}
    off = {name: abs(ours[name] - value) for name, value in nec.items()}
    ohms = np.hypot(off["resistance_ohm"], off["reactance_ohm"])
    percent = 100 * ohms / np.hypot(nec["resistance_ohm"], nec["reactance_ohm"])
    return [off["gain_dbi"], off["front_to_back_db"], max(off["hpbw_e_deg"], off["hpbw_h_deg"]), ohms, percent]


def accuracy() -> Iterator[Row]:
    """Other random Yagis than the tests', on which the tip's correction was chosen."""
    shown = "{:.3f} dB, {:.2f} dB front-to-back, {:.2f}°, {:.1f} Ω, {:.1f}%".format
    published = json.loads((Path(__file__).parents[2] / "tests/em/published-yagis.json").read_text())
    yield Row("11 published Yagis, worst", shown(*np.max([_errors(y, y["nec2c"]) for y in published], 0)), "nec2c")
    for varied, label in ((False, "100 random Yagis"), (True, "100 with a radius each, half with loss")):
        cases = nec_reference.random_yagis(100, 11, varied)
        errors = [_errors(case, nec_reference.figures(nec_reference.deck(**case))) for case in cases]
        yield Row(f"{label}, 95th percentile", shown(*np.percentile(errors, 95, axis=0)), "nec2c")


def _pynec(design: np.ndarray, radius: float) -> tuple[float, complex]:
    """The least that NEC can do: the impedance, and the gain to the front and the back."""
    import PyNEC

    count, context = (len(design) + 1) // 2, PyNEC.nec_context()
    geometry = context.get_geometry()
    for tag, (x, length) in enumerate(zip(np.cumsum([0, *design[count:]]), design, strict=False), start=1):
        geometry.wire(tag, 21, x, -length / 2, 0, x, length / 2, 0, radius, 1, 1)
    context.geometry_complete(0)
    context.ex_card(0, 2, 11, 0, 1, 0, 0, 0, 0, 0)
    context.fr_card(0, 1, 299.8, 0)
    context.rp_card(0, 1, 2, 0, 0, 0, 0, 90, 0, 0, 180, 0, 0)
    return context.get_radiation_pattern(0).get_gain().ravel()[0], context.get_input_parameters(0).get_impedance()[0]


def speed() -> Iterator[Row]:
    """hpcopt gives every metric, with the beamwidths and the rear lobes."""
    for elements in (6, 15, 30):
        problem = _problem(elements=elements, radius=0.003377, **{"limits.spacings": [0.1, 0.45]})
        designs = problem.space.sample(np.random.default_rng(1), 64)
        contestants = {
            "ours": lambda p=problem, x=designs: p.evaluate(x),
            "nec": lambda x=designs: _pynec(x[0], 0.003377),
        }
        seconds = race(contestants, rounds=300 // elements)
        rates = len(designs) / seconds["ours"], 1 / seconds["nec"]
        ours, theirs, ratio = np.median([*rates, rates[0] / rates[1]], axis=1)
        yield Row(f"{elements} elements, evaluations a second", f"{ours:,.0f}", f"PyNEC {theirs:.1f}", f"{ratio:,.0f}")


def designs() -> Iterator[Row]:
    """As nec2c finds them, from the decks that the runs export."""
    names = "gain_dbi", "hpbw_e_deg", "hpbw_h_deg", "front_to_back_db", "resistance_ohm"
    shown = "{:.2f} dBi, {:.1f}°, {:.1f}°, {:.1f} dB".format
    for job, best in THESIS.items():
        runs = [run_job(job, 2, f"seed={seed}") for seed in range(1, 11)]
        found = np.array([[*map(nec_reference.figures(run.files["yagi.nec"].decode()).get, names)] for run in runs])
        wins = ((found - [*best, 20]) * [1, -1, -1, 1, 1] > 0).all(axis=1).sum()
        middle, longest = np.median(found, axis=0), max(run.seconds for run in runs)
        ours = f"{shown(*middle)}, {middle[4]:.1f} Ω; all beaten in {wins} of 10 seeds, in at most {longest:.1f} s"
        yield Row(job, ours, f"printed {shown(*best)}")
    run = run_job("yagi-2m", 2)
    deck = run.files["yagi.nec"].decode()
    band = [nec_reference.figures(deck.replace(" 145 0\n", f" {megahertz} 0\n")) for megahertz in (144, 145, 146)]
    reflection = max(abs((z - 50) / (z + 50)) for z in (complex(f["resistance_ohm"], f["reactance_ohm"]) for f in band))
    metrics = run.result["metrics"]
    yield Row(
        "yagi-2m, worst in the band",
        f"{metrics['worst_gain_dbi']:.2f} dBi, VSWR {metrics['worst_vswr']:.2f}, in {run.seconds:.1f} s",
        f"nec2c {min(f['gain_dbi'] for f in band):.2f} dBi, VSWR {(1 + reflection) / (1 - reflection):.2f}",
    )

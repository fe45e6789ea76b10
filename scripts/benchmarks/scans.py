"""Near-field transformation: measured and simulated antennas, amplitudes alone, and large jobs."""

import functools
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.measure import Row, run_job
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel.machine import cores
from hpcopt.parallel.world import World
from hpcopt.problems.nearfield.pattern import difference_db
from scripts import horn_data, scan_data, wire_data
from scripts import lens_horn as lens

SEEDS = range(1, 11)


def lens_horn() -> Iterator[Row]:
    if not lens.FOLDER.is_dir():
        yield Row("Skipped: set LENS_HORN to the folder of its scans", "")
        return
    with tempfile.TemporaryDirectory() as name:
        job = Path(name, "lens.toml")
        for side in (200, 240, 300):
            job.write_text(lens.job_text([0], side, validation=[10]))
            one = run_job(job, 1)
            figures = "{validation_error_db:.1f} dB; held out {held_out_db:.1f} dB".format(**one.result["metrics"])
            yield Row(f"Source of {side} mm: plane 10 from plane 00", figures)
            job.write_text(lens.job_text([0, 5, 10, 19], side, phase="none"))
            four = run_job(job, cores())
            found, exact = (r.pattern[r.pattern[:, 0] <= 30, 2:].copy().view(complex) for r in (four, one))
            levels, whole = difference_db(abs(found), abs(exact), False), difference_db(found, exact, True)
            agreeing = four.result["metrics"]["islands_agreeing"]
            figures = (
                f"levels {levels:.1f} dB, with phase {whole:.1f} dB; {agreeing:.0f} islands agree; {four.seconds:.0f} s"
            )
            yield Row("Amplitudes of four planes against it, within 30°", figures)


def wires() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        Path(name, "wires.nec").write_text(wire_data.deck())
        subprocess.run(["nec2c", "-i", "wires.nec", "-o", "wires.out"], cwd=name, check=True)
        Path(name, "wires.toml").write_text(wire_data.JOB)
        error = run_job(Path(name, "wires.toml"), 1).result["metrics"]["farfield_error_db"]
        yield Row("Far-field error against nec2c", f"{error:.1f} dB")


def amplitudes() -> Iterator[Row]:
    with ProcessPoolExecutor(cores()) as pool:
        for case, limit in (("faces", -40), ("planes", -50)):
            errors, seconds = zip(*pool.map(functools.partial(_islands, case), SEEDS), strict=True)
            beside = ""
            if case == "faces":
                theirs = pool.map(functools.partial(_multistart, case), seconds, SEEDS)
                beside = f"multistart L-BFGS: {_tally(list(theirs), limit)}"
            ours = f"{_tally(list(errors), limit)} in {np.mean(seconds):.0f} core-seconds"
            yield Row(f"{case}: seeds within {limit} dB", ours, beside)


def _islands(case: str, seed: int) -> tuple[float, float]:
    """The far field's error, and the processor time of the search."""
    job, clock = load_job("horn-amplitude", [f"case={case}", f"seed={seed}"]), Clock(time.monotonic(), lambda: False)
    before = time.process_time()
    error = run(World(), job, None, clock, Reporter()).metrics["farfield_error_db"]
    searching = sum(clock.seconds[name] for name in ("evaluation", "operators", "polish")) / clock.elapsed
    return error, (time.process_time() - before) * searching


def _tally(errors: list[float], limit: float) -> str:
    return f"{sum(e <= limit for e in errors)} of {len(errors)} ({min(errors):.1f} to {max(errors):.1f} dB)"


def _multistart(case: str, seconds: float, seed: int) -> float:
    """SciPy's L-BFGS on the same merit, in the same basis, from apertures of quadratic phase, for that long."""
    problem = load_job("horn-amplitude", [f"case={case}"]).problem
    problem.prepare(World(), None)
    smooth, exact = problem.smooth("residual_db", False), problem.inputs.reference
    places = problem.source.cells(np.zeros(problem.source.unknowns))[0] / problem.source.wavelength

    def draw(rng: np.random.Generator) -> np.ndarray:
        sheet = np.exp(-1j * np.pi * places[:, :2] ** 2 @ rng.uniform(0, 0.4, 2))  # apexes from 2.5 wavelengths away
        return problem.coordinates.variables(np.concatenate([sheet, 0 * sheet]))

    rng, until, found = np.random.default_rng(seed), time.process_time() + seconds, []
    while time.process_time() < until:
        x, options = draw(rng), {"maxfun": 1000, "maxcor": 20, "ftol": 1e-12, "gtol": 0}
        found.append(
            minimize(lambda x: smooth(x)[1:], x / np.linalg.norm(x), jac=True, method="L-BFGS-B", options=options)
        )
    source, currents = problem.radiator(min(found, key=lambda result: result.fun).x)
    return difference_db(source.far_field(currents, exact.theta_deg, exact.phi_deg), exact.field, True)


def more_samples() -> Iterator[Row]:
    """The horn's own job, on scattered points."""
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, f"{count}.csv") for count in (3137, 31_370)]
        for path in paths:
            points = scan_data.shell(int(path.stem))
            scan_data.save_scan(path, points, horn_data.near_field(points)[:, :2])
        for label, changes in (("F1 on islands", ()), ("Direct", ("problem.fit=", "search.method=direct"))):
            few, many = (run_job("horn", cores(), f"problem.samples={path}", *changes) for path in paths)
            for figure, a, b in (("seconds", many.seconds, few.seconds), ("MB", many.node_mb, few.node_mb)):
                yield Row(f"{label}, 31,370 points: {figure}", f"{a:.0f}", f"3,137 points: {b:.0f}", f"{a / b:.1f}")


def large() -> Iterator[Row]:
    """5,000 complex unknowns and 30,000 samples, of a Gaussian beam."""
    with tempfile.TemporaryDirectory() as name:
        opening = scan_data.Opening(5, horn_data.WAVELENGTH_M, scan_data.gaussian)
        points = np.array([(x, y, 4) for x in np.arange(-30, 30, 0.4) for y in np.arange(-20, 20, 0.4)])
        scan_data.save_scan(Path(name, "scan.csv"), points, opening.near(points)[:, :2])
        scan_data.save_pattern(Path(name, "exact.csv"), opening.far)
        job = Path(name, "large.toml")
        keys = 'frequency = "10 GHz"\nlength_unit = "wl"\nsamples = "scan.csv"\nreference = "exact.csv"'
        job.write_text(f'[problem]\nkind = "nearfield"\n{keys}\nsource.size = [16.6, 16.6]\n')
        for ranks in (cores(), 64):
            found = run_job(job, ranks)
            error = found.result["metrics"]["farfield_error_db"]
            yield Row(
                f"{ranks} ranks: memory of the node, time",
                f"{found.node_mb / 1e3:.1f} GB, {found.seconds:.0f} s ({error:.0f} dB)",
            )

"""The example "horn", from launch to exit."""

from collections.abc import Iterator

from benchmarks.measure import Row, Run, run_horn
from hpcopt.parallel.machine import cores


def _rows(label: str, run: Run) -> Iterator[Row]:
    metrics = run.result["metrics"]
    yield Row(
        f"{label}: far-field error, residual", "{farfield_error_db:.1f} dB, {residual_db:.1f} dB".format(**metrics)
    )
    yield Row(f"{label}: time, peak memory of a rank", f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB")


def on_the_cores() -> Iterator[Row]:
    run_horn(2, "stop.evaluations=1000")  # fills numba's cache
    run = run_horn(cores())
    yield from _rows(f"{cores()} ranks, with the report", run)
    spent = run.timing["mean_rank_s"]
    outside = 1 - (spent["evaluation"] + spent["operators"]) / run.seconds
    yield Row(
        "Time outside evaluation and operators",
        f"{outside:.0%}, of which the report {run.seconds - run.timing['wall_s']:.1f} s",
    )
    rough = [run_horn(cores(), "search.polish=false", f"seed={seed}", report=False) for seed in range(1, 6)]
    errors = [run.result["metrics"]["farfield_error_db"] for run in rough]
    yield Row("Far-field error with no polish, 5 seeds", f"{max(errors):.1f} to {min(errors):.1f} dB")
    direct = run_horn(1, "search.method=direct", report=False)
    yield Row(
        "Direct solve: far-field error, time",
        f"{direct.result['metrics']['farfield_error_db']:.1f} dB, {direct.seconds:.1f} s",
    )


def on_64_ranks() -> Iterator[Row]:
    run_horn(2, "stop.evaluations=1000")  # fills numba's cache
    run = run_horn(64)
    yield from _rows(f"64 ranks on {cores()} cores", run)
    yield Row("Memory that a rank shares with no other", f"{run.private_mb:.0f} MB")

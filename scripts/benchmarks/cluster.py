"""What a long or wide run costs: checkpoints, memory and communication."""

import json
import math
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import LEAST_SQUARES, Row, run_horn
from hpcopt.parallel.machine import cores
from hpcopt.problems.base import Problem

# Seconds for one message of each size between two ranks, and for the engine's status reduction.
_LATENCY = """
import json, sys, time
import numpy as np
from hpcopt.parallel.connect import connect
world = connect()
other, buffer, lowest, summed = 1 - world.rank, np.zeros(int(sys.argv[1]) // 8), np.zeros(9), np.zeros(2)
def exchange():
    world.wait([world.receive(np.empty_like(buffer), other, 1), world.send(buffer, other, 1)])
def reduce():
    world.wait([world.start_reduction(lowest, summed)])
seconds = {}
for call in (exchange, reduce):
    times = []
    for _ in range(2000):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    seconds[call.__name__] = float(np.median(times))
if world.is_root:
    print(json.dumps(seconds))
world.close()
"""
# Round figures for the cost of a hop and of a byte between nodes. They are assumed, not measured.
_NETWORKS = {"InfiniBand (2 µs, 10 GB/s)": (2e-6, 10e9), "Ethernet (50 µs, 1 GB/s)": (50e-6, 1e9)}
_MODEL_RANKS = 1024


def checkpoints() -> Iterator[Row]:
    run = run_horn(cores(), "checkpoint.every=5 s", "stop.evaluations=600000")
    spent, wall = run.timing["mean_rank_s"]["checkpoints"], run.timing["wall_s"]
    label = f"{run.timing['checkpoints']} checkpoints of the horn, 5 s apart"
    yield Row(label, f"{spent:.2f} s", f"the run: {wall:.1f} s", f"{spent / wall:.2%}")


def memory() -> Iterator[Row]:
    small = *LEAST_SQUARES, "search.islands=3", "problem.cutoff=0.5", "checkpoint.every=1 s", "migration.interval=40"
    tiny = [f"search.{name}.population=4" for name in ("ga", "micro-ga", "pso")]
    short, long = (run_horn(2, *small, *tiny, f"stop.evaluations={12 * n}") for n in (10_000, 1_000_000))
    yield Row(
        "Private memory after 1,000,000 generations of each of 3 islands",
        f"{long.private_mb:.1f} MB",
        f"after 10,000: {short.private_mb:.1f} MB",
        f"{long.private_mb / short.private_mb:.3f}",
    )


def scaling() -> Iterator[Row]:
    interval, sent = Problem.epoch, {}
    for ranks in (4, 16, 64):
        timing = run_horn(ranks, *LEAST_SQUARES, f"stop.evaluations={ranks * interval * 40}").timing
        sent[ranks] = timing["most_bytes_sent"] / timing["epochs"]
        label = f"Bytes that a rank sends an epoch, ring of {ranks}"
        yield Row(label, f"{sent[ranks]:,.0f}", f"ring of 4: {sent[4]:,.0f}", f"{sent[ranks] / sent[4]:.2f}")

    command = ["mpirun", "-n", "2", sys.executable, "-c", _LATENCY, str(int(sent[64]))]
    latency = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    yield Row(
        "Migration, status reduction, between 2 ranks",
        "{:.0f} µs, {:.0f} µs".format(*(1e6 * s for s in latency.values())),
    )

    for fit, settings in (("F1", ("search.polish=false",)), ("least squares", LEAST_SQUARES)):
        epochs = []
        for name in ("ga", "micro-ga", "pso"):
            timing = run_horn(
                1, *settings, "search.islands=1", f"search.algorithms={name}", "stop.evaluations=50000"
            ).timing
            working = sum(timing["mean_rank_s"][part] for part in ("evaluation", "operators", "migration"))
            epochs.append(working / timing["epochs"])
        yield Row(f"An epoch of GA, micro-GA, PSO; {fit}", ", ".join(f"{1e3 * s:.1f} ms" for s in epochs))
        for network, (hop, bandwidth) in _NETWORKS.items():
            talk = (
                math.log2(_MODEL_RANKS) * (latency["reduce"] + hop) + latency["exchange"] + hop + sent[64] / bandwidth
            )
            efficiency = sum(epochs) / len(epochs) / (max(epochs) + talk)
            yield Row(f"MODEL: efficiency at {_MODEL_RANKS:,} ranks; {fit}; {network}", f"{efficiency:.0%}")

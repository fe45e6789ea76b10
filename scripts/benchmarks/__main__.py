"""Runs the sections named, or all, and prints their rows as a Markdown table."""

import sys

from benchmarks import (
    array,
    avila,
    bbob,
    cluster,
    fitness,
    horn,
    minimax,
    race,
    reflector,
    room,
    scans,
    search,
    startup,
    throughput,
    yagi,
)
from hpcopt.errors import suggest

SECTIONS = {
    "horn": horn.on_the_cores,
    "crowd": horn.on_64_ranks,
    "race": race.times,
    "commands": startup.commands,
    "speed-up": startup.speed_up,
    "lens": scans.lens_horn,
    "wires": scans.wires,
    "amplitudes": scans.amplitudes,
    "samples": scans.more_samples,
    "large": scans.large,
    "images": room.speed,
    "room": room.recovery,
    "yagi-accuracy": yagi.accuracy,
    "yagi-speed": yagi.speed,
    "yagi-designs": yagi.designs,
    "array-masks": array.masks,
    "array-operators": array.operators,
    "array-chebyshev": array.chebyshev,
    "array-networks": array.networks,
    "array-large": array.large,
    "reflector-mean": reflector.mean,
    "reflector-worst": reflector.worst_case,
    "minimax": minimax.random_matrices,
    "minimax-optima": minimax.known_optima,
    "minimax-brazil": minimax.brazil,
    "fitness": fitness.speed,
    "search": search.quality,
    "throughput": throughput.speed,
    "bbob": bbob.targets,
    "avila": avila.tables,
    "checkpoints": cluster.checkpoints,
    "memory": cluster.memory,
    "scaling": cluster.scaling,
}


def main(names: list[str]) -> None:
    for name in names:
        if name not in SECTIONS:
            sys.exit(f"There is no section {name}. {suggest(name, SECTIONS)}")
    print("| Section | Figure | hpcopt | Beside | Ratio |\n|---|---|---|---|---|")
    for name in names or SECTIONS:
        for row in SECTIONS[name]():
            print(f"| {' | '.join((name, *row))} |", flush=True)


main(sys.argv[1:])

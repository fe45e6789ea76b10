"""nec2c's figures for Yagis. It shares no code with the package.

As a program, it writes tests/em/random-yagis.json, which lets the tests run where nec2c is not installed.
"""

import json
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


def deck(
    lengths: Sequence[float],
    spacings: Sequence[float],
    radius: float | Sequence[float],
    conductivity: float = 0,
    segments: int = 41,
) -> str:
    """In wavelengths, which at this frequency are metres to nec2c."""
    wires = zip(np.cumsum([0, *spacings]), lengths, np.broadcast_to(radius, len(lengths)), strict=True)
    cards = [
        f"GW {tag} {segments} {x:.7f} {-length / 2:.7f} 0 {x:.7f} {length / 2:.7f} 0 {a:.8f}"
        for tag, (x, length, a) in enumerate(wires, start=1)
    ]
    cards += ["GE 0", "EK 0", *[f"LD 5 0 0 0 {conductivity}"] * bool(conductivity), f"EX 0 2 {segments // 2 + 1} 0 1 0"]
    cards += ["FR 0 1 0 0 299.8 0", "RP 0 1 181 1000 90 0 0 1", "RP 0 181 1 1000 90 0 -1 0", "EN"]
    return "\n".join(["CE", *cards, ""])


def figures(text: str) -> dict[str, float]:
    """Runs a deck whose two patterns are the E- and the H-plane, each from the forward direction."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(text)
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        printed = Path(folder, "out").read_text()
    source = printed.split("ANTENNA INPUT PARAMETERS")[1].splitlines()[3].split()
    found = {"resistance_ohm": float(source[6]), "reactance_ohm": float(source[7])}
    for plane, block in zip("eh", printed.split("RADIATION PATTERNS")[1:], strict=True):
        rows = [row.split() for row in re.findall(r"(?m)^ +-?\d+\.\d\d +-?\d+\.\d\d .*", block)][:181]
        field = np.array([np.hypot(float(row[-4]), float(row[-2])) for row in rows])  # has more digits than the gain
        power = (field / field[0]) ** 2
        below = int(np.argmax(power < 0.5))
        edge = below - (0.5 - power[below]) / (power[below - 1] - power[below])
        found[f"hpbw_{plane}_deg"] = 2 * float(edge) if below else 360.0
    gain = 4 * np.pi * field[0] ** 2 / (2 * 376.73 * float(source[10]))
    return found | {"gain_dbi": float(10 * np.log10(gain)), "front_to_back_db": float(-10 * np.log10(power[180]))}


def random_yagis(count: int, seed: int, varied: bool = False) -> list[dict[str, Any]]:
    """Of 3 to 10 elements, in the thesis' ranges. `varied` ones have a radius for each element, and half have loss."""
    rng, yagis = np.random.default_rng(seed), []
    for number in range(count):
        n = int(rng.integers(3, 11))
        lengths = [rng.uniform(0.45, 0.5), rng.uniform(0.43, 0.49), *rng.uniform(0.4, 0.45, n - 2)]
        radius = 10 ** rng.uniform(-3.7, -2.5) * rng.uniform(0.5, 1.5, n) if varied else rng.uniform(0.001, 0.0045)
        design = {"lengths": lengths, "spacings": rng.uniform(0.1, 0.45, n - 1), "radius": radius}
        yagi = {key: np.round(value, 5).tolist() for key, value in design.items()}
        yagis.append(yagi | ({"conductivity": 1.4e6} if varied and number % 2 else {}))
    return yagis


if __name__ == "__main__":
    cases = [*random_yagis(100, 1), *random_yagis(40, 2, varied=True)]
    rows = [json.dumps(y | {"nec2c": {k: round(v, 3) for k, v in figures(deck(**y)).items()}}) for y in cases]
    Path(__file__).parents[1].joinpath("tests/em/random-yagis.json").write_text("[\n" + ",\n".join(rows) + "\n]\n")

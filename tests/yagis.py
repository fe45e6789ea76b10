"""Yagi jobs for tests, and nec2c's stored figures.

published-yagis.json has those of Chagas 2011 and of Viezbicke (NBS Technical Note 688).
All were run at 41 segments an element, with the EK card.
"""

import json
import shutil
from pathlib import Path

import pytest

from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from tests.launching import ROOT

PUBLISHED, RANDOM = (json.loads((ROOT / f"tests/em/{name}-yagis.json").read_text()) for name in ("published", "random"))
THREE = {"lengths": [0.49, 0.46, 0.43], "spacings": [0.2, 0.15], "radius": 0.002}
needs_nec2c = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")


def write_yagi(more="", **keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    Path("yagi.toml").write_text("\n".join(["[problem]", 'kind = "yagi"', *lines, more]))
    return "yagi.toml"


def prepared(more="", **keys):
    problem = load_job(write_yagi(more, **keys)).problem
    problem.prepare(World(), None)
    return problem


def metrics_of(case, **keys):
    keys |= {key: case[key] for key in ("lengths", "spacings", "radius")}
    if "conductivity" in case:
        keys |= {"conductivity": case["conductivity"], "frequency": 299_792_458}
    problem = prepared(**keys)
    return {name: float(values[0]) for name, values in problem.evaluate(problem.given()[None]).items()}


def impedance(figures):
    return complex(figures["resistance_ohm"], figures["reactance_ohm"])

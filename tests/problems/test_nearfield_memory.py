"""The modes and their fields are held once a node, so nothing that every rank does may copy them."""

import tracemalloc

import numpy as np
import pytest

from scripts.scan_data import emitters_field
from tests.scans import cloud, prepared, save, write_job


def peak_bytes(call):
    call()  # imports and compiles
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("phase", "change"),
    [
        (True, "problem.fit=least-squares"),
        (True, "problem.fit=robust"),
        (False, "problem.coordinates=singular"),
        (False, "problem.coordinates=amplitude-phase"),
    ],
)
def test_no_step_of_a_rank_copies_the_shared_modes(phase, change):
    save("scan.csv", cloud(250), emitters_field(cloud(250)), phase=phase)
    problem = prepared(write_job(), change)
    x, propose = problem.solve(), problem.proposer()
    steps = {
        "solve": problem.solve,
        "evaluate": lambda: problem.evaluate(x[None]),
        "block": lambda: problem.evaluate_block(x[None], 0, problem.block_count(1, 1)),
        "descent": lambda: problem.descent(x, 0),
        "detour": problem.detour,
    }
    if propose:
        steps["hop"] = lambda: propose(np.random.default_rng(1), 1, x)
    shares = {name: peak_bytes(step) / problem.stored["basis"].nbytes for name, step in steps.items()}
    assert {name: share for name, share in shares.items() if share > 0.25} == {}

"""A short run of the fuzzer, and proof that it sees each kind of fault."""

import warnings

import numpy as np
import pytest

from hpcopt.errors import InputError
from scripts.fuzzing.shrink import shrink
from scripts.fuzzing.target import Target
from scripts.fuzzing.targets import TARGETS
from scripts.fuzzing.verdict import judge


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused_clearly(name, tmp_path):
    target = TARGETS[name]
    path = target.set_up(tmp_path / name)
    assert {judge(target, path, content) for content in target.valid()} == {("read", "")}
    verdicts = {number: judge(target, path, target.case(f"1 {name} {number}")) for number in range(30)}
    assert not {number: verdict for number, verdict in verdicts.items() if verdict.failed}


def raising(error):
    def read(path):
        raise error

    return read


@pytest.mark.parametrize(
    ("read", "kind"),
    [
        (raising(InputError("The row is short.")), "refused"),
        (raising(ValueError("The row is short.")), "ValueError at"),
        (raising(MemoryError()), "out of memory"),
        (raising(InputError("Two\nlines.")), "control characters"),
        (raising(InputError("Long. " * 100)), "a long message"),
        (raising(InputError("invalid literal for int()")), "no sentence"),
        (lambda path: [1.0, np.array([0, np.inf])], "result 2 is not finite"),
        (lambda path: ["A bell\a."], "among the warnings"),
        (lambda path: warnings.warn("overflow", RuntimeWarning, stacklevel=1) or [], "RuntimeWarning at"),
    ],
)
def test_each_kind_of_fault_is_seen(read, kind, tmp_path):
    assert kind in judge(Target(read, []), tmp_path / "case", b"").kind


def test_a_failure_is_shrunk_to_its_cause(tmp_path):
    target = Target(lambda path: [1 / (b"!" not in path.read_bytes())], [])

    def run(content):
        return judge(target, tmp_path / "case", content)

    content = b"1,2\n3,4!5\n6,7\n"
    assert shrink(content, run(content).kind, run) == b"!"

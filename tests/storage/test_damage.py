import errno
import os
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpcopt.storage import atomic, hdf5
from hpcopt.storage.checkpoint import read_islands
from tests.launching import bits, contents, launch, settings

CHECKPOINT = Path("out/checkpoint.h5")


@pytest.fixture
def run(job, cli):
    """With a checkpoint and its predecessor in place."""

    def run(evaluations, out="out"):
        return cli("run", job, f"--out={out}", *settings("search.polish=false", f"stop.evaluations={evaluations}"))

    run(1000).succeeded()
    run(2000).succeeded()
    return run


def zero(dataset):
    with h5py.File(CHECKPOINT, "r+") as file:
        file[dataset][-3:] = 0


DAMAGE = {
    "cut short": lambda: os.truncate(CHECKPOINT, CHECKPOINT.stat().st_size // 2),
    "emptied": lambda: CHECKPOINT.write_bytes(b""),
    "a slab never written": lambda: zero("islands/arrays/algorithm.population/data"),
    "the basis": lambda: zero("problem/basis"),
    "the job": lambda: CHECKPOINT.write_bytes(CHECKPOINT.read_bytes().replace(b'"seed": 3', b'"seed": 4')),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_gives_way_to_its_predecessor_and_is_kept(run, damage):
    DAMAGE[damage]()
    damaged = CHECKPOINT.read_bytes()
    assert "Warning: out/checkpoint.h5 is damaged" in run(3000).succeeded().out
    run(3000, "straight").succeeded()
    assert bits("out") == bits("straight")
    assert Path("out/damaged-1/checkpoint.h5").read_bytes() == damaged


def test_no_flipped_byte_goes_unnoticed_or_escapes_as_another_error(run):
    def read(path):
        with hdf5.reading(path) as file:
            header, groups = (
                hdf5.read_header(file),
                [hdf5.read_group(file, g) for g in ("problem", "progress", "polish")],
            )
        return header, [hdf5.checksum(arrays) for arrays in (*groups, *read_islands(path).values())]

    whole, content, caught = read(CHECKPOINT), CHECKPOINT.read_bytes(), 0
    rng = np.random.default_rng(0)
    for place in [*rng.integers(20_000, size=80), *rng.integers(len(content), size=40)]:
        Path("flipped.h5").write_bytes(content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :])
        try:
            assert read(Path("flipped.h5")) == whole
        except hdf5.DamagedError:
            caught += 1
    assert caught > 60


def test_a_crash_between_the_renames_leaves_the_predecessor(run):
    CHECKPOINT.replace("out/checkpoint.previous.h5")
    leftover = atomic.aside(CHECKPOINT)
    leftover.write_bytes(b"half")
    assert "Resuming after 1,920" in run(3000).succeeded().out
    assert not leftover.exists()


def test_with_both_damaged_nothing_is_touched(run):
    for path in Path("out").glob("checkpoint*"):
        path.write_bytes(b"rubbish")
    before = contents("out")
    run(3000).refused("no checkpoint is whole", "--fresh")
    assert contents("out") == before


def test_a_newer_format_is_refused_and_not_taken_for_damage(run):
    with h5py.File(CHECKPOINT, "r+") as file:
        file.attrs["format"] = hdf5.FORMAT + 1
    before = contents("out")
    run(3000).refused("from a newer hpcopt")
    assert contents("out") == before


@pytest.mark.parametrize("failing", ["posix_fallocate", "fsync"])
def test_a_full_disk_is_a_clear_error_that_leaves_the_last_checkpoint(run, monkeypatch, failing):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    before = contents("out")
    with monkeypatch.context() as patch:
        patch.setattr(os, failing, full, raising=False)
        run(3000).refused("checkpoint.h5: cannot be written: No space left on device")
    assert contents("out") == before


def test_so_is_a_real_limit_on_file_size(run, job):
    before = contents("out")
    finished = launch(
        "run", job, "--out=out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))
    )
    finished.refused("File too large")
    assert contents("out") == before

"""Takes possession of a run folder, and reads what an earlier start left there."""

import contextlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, NamedArrays
from hpcopt.errors import InputError
from hpcopt.islands import topology
from hpcopt.islands.finish import polished
from hpcopt.islands.island import survivors
from hpcopt.job.identity import FRESH, check_same_job
from hpcopt.job.load import Job
from hpcopt.parallel.world import World
from hpcopt.storage import hdf5
from hpcopt.storage.checkpoint import read_islands
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import DamagedError, Header

GROUPS = ("problem", "progress", "polish")


@dataclass(frozen=True)
class Saved:
    groups: dict[str, NamedArrays]  # "problem" is whole only on the root
    islands: dict[int, NamedArrays]  # this rank's


@dataclass(frozen=True)
class Heritage:
    """Another run's designs, best first, and what gives them their meaning."""

    x: Floats
    stored: NamedArrays


def earlier_islands(folder: RunFolder) -> int | None:
    """The island count that the first start fixed, if there was one."""
    with contextlib.suppress(OSError):
        for path in folder.checkpoints():
            with contextlib.suppress(DamagedError), hdf5.reading(path) as file:
                return int(hdf5.read_header(file).job["search"]["islands"])
    return None


def holds_another_evaluation(folder: RunFolder, header: Header) -> bool:
    """Whether it holds what `hpcopt evaluate` made of another job, which took no search to make."""
    with contextlib.suppress(OSError, DamagedError):
        if folder.result_h5.is_file() and not folder.checkpoints():
            with hdf5.reading(folder.result_h5) as file:
                old = hdf5.read_header(file)
            same_kind = old.job["problem"]["kind"] == header.job["problem"]["kind"]
            differs = (old.job, old.digest) != (header.job, header.digest)
            return bool(old.job["search"]["method"] == "evaluate" and same_kind and differs)
    return False


def is_finished(folder: RunFolder, header: Header, job: Job, mend: str) -> bool:
    """With the limits that the job has now. A folder that holds another job is refused."""
    if not folder.result_h5.exists():
        return False
    try:
        with hdf5.reading(folder.result_h5) as file:
            old = hdf5.read_header(file)
        check_same_job(folder.path, old, header, job, mend)
        finished = json.loads(folder.result_json.read_bytes())["status"] == "finished"
    except (DamagedError, OSError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        return False
    limits = [{**h.job.get("stop", {}), "wall_time": None, **h.job["search"]} for h in (old, header)]
    return bool(finished and limits[0] == limits[1])


def protect_inputs(folder: RunFolder, job: Job) -> None:
    """Refuse to write over a file that the job reads."""
    inputs = [job.document.path, *job.problem.input_files()]
    for output in folder.outputs(job.problem.file_names):
        if os.path.exists(output) and any(path.is_file() and output.samefile(path) for path in inputs):
            raise InputError(f"{output} is an input of this job, and the run would overwrite it. Choose another --out.")


def check_folder(folder: RunFolder, job: Job, header: Header) -> None:
    """Refuse a folder with no checkpoint, if a new run would overwrite something that it cannot make again."""
    present = [path for path in folder.outputs(job.problem.file_names) if path.exists()]
    if folder.result_h5 in present:
        try:
            with hdf5.reading(folder.result_h5) as file:
                old = hdf5.read_header(file)
        except DamagedError as error:
            raise InputError(f"{folder.result_h5}: it is damaged ({error}). {FRESH}") from None
        check_same_job(folder.path, old, header, job)
        if header.job["search"]["method"] == "islands":
            raise InputError(f"{folder.path} holds a result, but no checkpoint to go on from. {FRESH}")
    elif present:
        raise InputError(
            f"{present[0]} exists but is not part of a run, and would be overwritten. "
            "Choose another --out, or add --fresh to set it aside."
        )


def resume(world: World, folder: RunFolder, job: Job, header: Header, warn: Callable[[str], None]) -> Saved | None:
    """Collective. The newest checkpoint that is whole; each rank reads and checks its own islands."""
    damage: dict[Path, str] = {}
    for path in world.on_root(folder.checkpoints):
        groups: dict[str, NamedArrays] = {}

        def read_groups(path: Path = path, groups: dict[str, NamedArrays] = groups) -> str:
            try:
                with hdf5.reading(path) as file:
                    check_same_job(folder.path, hdf5.read_header(file), header, job)
                    groups.update({name: hdf5.read_group(file, name) for name in GROUPS})
            except DamagedError as error:
                return str(error)
            return ""

        fault, islands = world.on_root(read_groups), {}
        if not fault:
            try:
                islands = read_islands(path, topology.hosted(world.rank, header.job["search"]["islands"], world.size))
            except (DamagedError, InputError) as error:
                fault = str(error)
            fault = world.first_complaint(fault)
        if fault:
            damage[path] = fault
            continue
        for damaged, reason in damage.items():
            # Left in place, it would take the good one's name at the next checkpoint.
            shelf = world.on_root(lambda damaged=damaged: folder.set_aside([damaged], "damaged"))  # type: ignore[misc]
            warn(f"{damaged} is damaged ({reason}), and was moved to {shelf}. Going on from {path.name}.")
        small = world.broadcast({name: arrays for name, arrays in groups.items() if name != "problem"})
        return Saved(small | {"problem": groups.get("problem", {})}, islands)
    if damage:
        told = "; ".join(f"{path.name}: {reason}" for path, reason in damage.items())
        world.refuse(f"{folder.path}: no checkpoint is whole ({told}). {FRESH}")
    world.on_root(lambda: check_folder(folder, job, header))
    return None


def inherit(job: Job, source: Path) -> Heritage:
    """The populations and polished designs of the run in the folder `source`, or of the file of that name."""
    reason = "there is no checkpoint or result there"
    folder = RunFolder(source)
    for path in filter(os.path.isfile, [source, folder.checkpoint, folder.predecessor, folder.result_h5]):
        try:
            with hdf5.reading(path) as file:
                kind, stored = hdf5.read_header(file).job["problem"]["kind"], hdf5.read_group(file, "problem")
                if "design" in file:
                    x = hdf5.read_group(file, "design")["variables"][None]
                else:
                    found = [polished(hdf5.read_group(file, "polish")), *map(survivors, read_islands(path).values())]
                    points, scores = map(np.concatenate, zip(*found, strict=True))
                    x = points[ranking.order(scores)[: max(int(np.isfinite(scores[:, 1]).sum()), 1)]]
        except DamagedError as error:
            reason = f"{path.name} is damaged ({error})"
            continue
        if kind != job.settings.problem.kind:
            raise job.error("search.start_from", f"{source} holds a problem of kind {kind}.")
        return Heritage(x, stored)
    raise job.error("search.start_from", f"cannot start from {source}: {reason}.")

"""Reads a run folder for its report. It takes no lock: each file there is whole or absent, even in a live run."""

import contextlib
import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py

from hpcopt.arrays import NamedArrays
from hpcopt.errors import InputError
from hpcopt.report.history import History, read_history
from hpcopt.storage import hdf5
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import DamagedError


class NotARunError(InputError):
    """The folder has no checkpoint or result that can be read."""


@dataclass
class Record:
    """All that is known of a run."""

    folder: Path
    job: dict[str, Any] = field(default_factory=dict)  # resolved, in SI units
    given: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    outcome: dict[str, Any] = field(default_factory=dict)  # as in result.json; empty where there is no result
    metrics: dict[str, float] = field(default_factory=dict)  # NaN where there is no value
    design: NamedArrays = field(default_factory=dict)
    history: History | None = None
    faults: list[str] = field(default_factory=list)  # of the folder's files

    @property
    def maximised(self) -> bool:
        return bool(self.job["objective"].get("maximize"))

    @property
    def objective(self) -> str:
        """The name of the metric."""
        return str(self.job["objective"]["maximize" if self.maximised else "minimize"])

    @property
    def outdated(self) -> bool:
        """Whether the search has gone on since the result. Counts tell, where a copied file's date would not."""
        if not self.outcome or not self.history:
            return False
        then, polish = self.outcome["evaluations"], self.outcome.get("polish_evaluations", 0)
        return bool(self.history.evaluations > then or self.history.searched > then - polish)

    def metric(self, name: str) -> float | None:
        value = self.metrics.get(name, math.nan)
        return value if math.isfinite(value) else None


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing, or is not a JSON object."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        if path.is_file() and isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def read_record(path: Path) -> Record:
    folder, record = RunFolder(path), Record(path)
    if os.path.isfile(folder.result_h5):
        try:
            _read_result(folder, record)
        except DamagedError as error:
            record.faults.append(f"{folder.result_h5.name} is damaged ({error}), and is not used.")
    for checkpoint in filter(os.path.isfile, (folder.checkpoint, folder.predecessor)):
        try:
            with hdf5.reading(checkpoint) as file:
                record.history = read_history(file, hdf5.read_header(file).job)
                if not record.outcome or record.outdated:
                    _read_header(file, record)
        except DamagedError as error:
            if checkpoint.exists():  # a live run may have been renaming it
                record.faults.append(f"{checkpoint.name} is damaged ({error}), and is not used.")
            continue
        if checkpoint == folder.predecessor:
            record.faults.append(f"The search is shown as it stood in {checkpoint.name}.")
        break
    if not record.job:
        raise NotARunError(f"{path}: {_why_not(path, record.faults)}")
    return record


def _read_header(file: h5py.File, record: Record) -> None:
    header, record.versions = hdf5.read_header(file), json.loads(file.attrs["versions"])
    record.job, record.given = header.job, header.given


def _read_result(folder: RunFolder, record: Record) -> None:
    with hdf5.reading(folder.result_h5) as file:
        metrics = {name: float(value) for name, value in hdf5.read_group(file, "metrics").items()}
        design = hdf5.read_group(file, "design")
        outcome = {"status": str(file.attrs["status"]), "evaluations": int(file.attrs["evaluations"])}
        _read_header(file, record)
    told = read_json(folder.result_json)
    if any(told.get(key) != value for key, value in outcome.items()):
        record.faults.append("result.json is missing, damaged or out of date, so the run's own warnings are not shown.")
        told = {}
    order = [name for name in told.get("metrics", {}) if name in metrics]  # HDF5 sorts them
    record.metrics = {name: metrics[name] for name in (*order, *metrics)}
    record.design, record.outcome = design, told | outcome


def _why_not(path: Path, faults: list[str]) -> str:
    if faults:
        return f"there is nothing whole to report on. {' '.join(faults)}"
    if not os.path.isdir(path):
        what = "this is a file, not a folder" if os.path.exists(path) else "there is no such folder"
        return f"{what}. Name the folder of a run, as in runs/horn."
    if not os.access(path, os.R_OK | os.X_OK):
        return "cannot be read: Permission denied."
    inner = next((found.parent for name in ("result", "checkpoint") for found in path.glob(f"*/{name}.h5")), None)
    offer = f"Did you mean {inner}?" if inner else "Name the --out of a run that has saved one."
    return f"this is not a run folder: it has no checkpoint.h5 or result.h5. {offer}"

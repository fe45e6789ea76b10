"""result.h5, result.json and timing.json."""

import contextlib
import io
import json
import math
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from hpcopt.arrays import NamedArrays
from hpcopt.storage import atomic, hdf5
from hpcopt.storage.folder import RunFolder

# What a result that lists no files may have written.
_CLAIMED_BY_DEFAULT = ("farfield.csv", "predicted.csv", "currents.csv", "design.csv", "best-input.txt")


def write_result(
    folder: RunFolder,
    header: hdf5.Header,
    record: dict[str, Any],
    groups: dict[str, NamedArrays],
    files: dict[str, bytes],
    claimed: Sequence[str] = (),
) -> None:
    """result.h5 goes first, since it says whose files these are, and result.json last, since scripts wait for it."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=hdf5.LIBRARY_VERSIONS) as file:
        hdf5.write_header(file, header)
        for name in ("status", "objective", "evaluations"):
            file.attrs[name] = record[name]
        file.attrs["files"] = np.bytes_(json.dumps([*dict.fromkeys([*claimed, *files])]))
        for name, arrays in groups.items():
            hdf5.write_group(file, name, arrays)
    atomic.write_bytes(folder.result_h5, image.getvalue())
    for name, content in files.items():
        atomic.write_bytes(folder.path / name, content)
    write_summary(folder, record)


def claimed_files(folder: RunFolder) -> list[str] | None:
    """The problem's files that the result in the folder stands for. None if there is no readable result."""
    with contextlib.suppress(hdf5.DamagedError), hdf5.reading(folder.result_h5) as file:
        return list(json.loads(file.attrs["files"])) if "files" in file.attrs else list(_CLAIMED_BY_DEFAULT)
    return None


def write_summary(folder: RunFolder, record: dict[str, Any]) -> None:
    atomic.write_bytes(folder.result_json, _json({"format": hdf5.FORMAT} | record))


def append_timing(folder: RunFolder, start: dict[str, Any]) -> None:
    """Add one start of the run. Times stay out of result.json, so that equal runs have equal results."""
    starts = []
    if folder.timing.exists():
        try:
            starts = list(json.loads(folder.timing.read_bytes())["starts"])
        except (OSError, ValueError, KeyError, TypeError):
            folder.set_aside([folder.timing], "damaged")
    atomic.write_bytes(folder.timing, _json({"format": hdf5.FORMAT, "starts": [*starts, start]}))


def _json(value: dict[str, Any]) -> bytes:
    return (json.dumps(_strict(value), indent=2) + "\n").encode()


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""Matrices in .npy, .npz and .mat files. Nothing in them is ever unpickled."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, NamedArrays
from hpcopt.errors import InputError, quote, suggest
from hpcopt.formats.matrices.matrix import Matrix, check_shape
from hpcopt.formats.scans import matlab, npz
from hpcopt.formats.scans.request import Layout, Request
from hpcopt.formats.table import MAX_BYTES
from hpcopt.formats.text import read_bytes

_USUAL_NAMES = "a", "matrix"


def read(path: Path, head: bytes) -> NamedArrays | None:
    """The numeric arrays of a file that begins with `head`, or None if it is text. That of a .npy has the name ""."""
    request = Request(path, "m", 1.0, Layout())
    if head[:1] == b"\x80" and head[1:2] in b"\2\3\4\5":
        raise request.error("this is a pickle, which could run code and is never opened. Save it with numpy.save.")
    if head.startswith(b"\x93NUMPY"):
        return {"": _npy(request)}
    for packing in (npz, matlab):
        if packing.recognises(head):
            return dict(packing.read_arrays(request))
    if path.suffix.lower() == ".mat" and b"\0\0" in head[:20]:
        raise request.error("this is not a MAT-file of version 5 or later. Save it with -v7.")
    return None


def _npy(request: Request) -> Array:
    content = read_bytes(request.path, MAX_BYTES)
    try:
        array = npz.read_numbers(io.BytesIO(content), len(content))
    except Exception as error:  # NumPy's header parser has errors of many kinds
        raise request.error(f"the file is cut short or damaged ({quote(error)}). Save it again.") from None
    if array is None:
        raise request.error("the array does not hold plain numbers. Save it as numpy.asarray(a, complex).")
    return array


def choose(path: Path, stored: Mapping[str, Array], variable: str | None, key: str) -> Matrix:
    name = variable if variable is not None else _obvious(path, stored, key)
    if name not in stored:
        raise InputError(f"{path}: there is no array of numbers named {quote(name)}. {suggest(name, stored)}")
    array, warnings = stored[name], []
    if array.ndim > 2 and np.squeeze(array).ndim != 2 and array.size:
        shape = " × ".join(map(str, array.shape))
        raise InputError(f"{path}: the array is {shape}. Save one matrix of points by feeds.")
    if array.ndim == 1 and array.size > 1:
        warnings.append(f"{path}: the array has one axis, and is read as one feed's field at {array.size:,} points.")
    array = array if array.ndim == 2 else np.squeeze(array) if array.ndim > 2 and array.size else array.reshape(-1, 1)
    check_shape(path, *array.shape)
    if not variable and len(_largest(stored)) > 1:
        warnings.append(f"{path}: of its several matrices, {quote(name)} is read. The key {key} picks another.")
    with np.errstate(all="ignore"):
        matrix = Matrix(path, np.array(array, np.complex128, order="C"), [], name and quote(name), warnings)
    bad = ~np.isfinite(matrix.values)
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    shown = "NaN" if np.isnan(matrix.values[row, column]) else "infinite"
    matrix.refuse(bad.any(axis=1), f"column {column + 1} is {shown}. Every feed needs a finite field at every point.")
    return matrix


def _largest(stored: Mapping[str, Array]) -> list[str]:
    """The matrices; failing those the vectors, and then the single numbers."""
    axes = {name: min(sum(side != 1 for side in array.shape), 2) for name, array in stored.items()}
    return [name for name in stored if axes[name] == max(axes.values())]


def _obvious(path: Path, stored: Mapping[str, Array], key: str) -> str:
    if not stored:
        raise InputError(f"{path}: there is no array of numbers, or it is empty. Save a plain matrix, as full(A).")
    names = _largest(stored)
    usual = [name for name in stored if name.rpartition(".")[2].lower() in _USUAL_NAMES]
    # A vector named A beside one matrix could be either, and a side-lobe matrix has no usual name.
    if len(names) == 1 and not any(stored[name].size > 1 for name in usual if name not in names):
        return names[0]
    if key == "variable" and len(usual) == 1 and usual[0] in names:
        return usual[0]
    listed = ", ".join(map(quote, list(dict.fromkeys(usual + names))[:8]))
    raise InputError(f"{path}: the matrix could be any of {listed}. Name it in the key {key}.")

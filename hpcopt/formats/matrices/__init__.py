"""A real or complex matrix of points by feeds, from NumPy, MATLAB or delimited text. The content tells which."""

from pathlib import Path

from hpcopt.errors import InputError
from hpcopt.formats.matrices import arrays, delimited
from hpcopt.formats.matrices.matrix import Matrix
from hpcopt.formats.table import MAX_BYTES, read_lines
from hpcopt.formats.text import read_bytes

_HEAD = 512


def read_matrix(path: Path, variable: str | None = None, key: str = "variable") -> Matrix:
    """`variable` picks one of a file's several arrays, and `key` is what the job calls it. Every entry is finite."""
    head = read_bytes(path, MAX_BYTES, _HEAD)
    stored = arrays.read(path, head)
    if variable is not None and (stored is None or "" in stored):
        raise InputError(f"{path}: the file has no named arrays, so the key {key} does not apply. Remove it.")
    return delimited.read(path, read_lines(path)) if stored is None else arrays.choose(path, stored, variable, key)

"""GRASP's tabulated surface (.sfc) and field grid (.grd). Its .cut is in `patterns`."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.formats.patterns import fixed_rows


def sfc_bytes(title: str, x: Floats, y: Floats, z: Floats) -> bytes:
    """`z` has the shape (len(x), len(y)), on equal steps. The file has y running fastest, and no unit."""
    return _table([title, _corners(x, y), f"{len(x)} {len(y)}"], z.reshape(-1, 1))


def grd_bytes(title: str, frequency: float, u: Floats, v: Floats, field: Complexes) -> bytes:
    """`field` (len(u), len(v), 2) is co- and cross-polar by Ludwig's third definition. `frequency` is in Hz."""
    header = [title, "FREQUENCIES [GHz]:", f" {frequency / 1e9: .10E}", "++++", "1"]
    # One set of Ludwig-3 fields, with two components, on a u-v grid; the beam's centre; full rows.
    header += ["1 3 2 1", "0 0", _corners(u, v), f"{len(u)} {len(v)} 0"]
    return _table(header, np.ascontiguousarray(field.transpose(1, 0, 2), complex).view(float).reshape(-1, 4))


def _corners(x: Floats, y: Floats) -> str:
    return " ".join(f"{end: .10E}" for end in (x[0], y[0], x[-1], y[-1]))


def _table(header: list[str], rows: Floats) -> bytes:
    return "\n".join([*header, ""]).encode() + fixed_rows(rows, b" % .10E")

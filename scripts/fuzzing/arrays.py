"""Named arrays: valid ones, ways to damage them, and the files that hold them."""

import io
import zipfile
from random import Random

import h5py
import numpy as np
import scipy.io

from hpcopt.arrays import Array, NamedArrays
from scripts.fuzzing.edits import NUMBERS, edit_bytes

_X, _Y = np.array([0.0, 0.01, 0.02]), np.array([0.05, 0.06])
_XX, _YY = np.meshgrid(_X, _Y)
_FIELD = 1 + _XX + 1j * _YY
SCANS = (
    {"x": _X, "y": _Y, "z": np.array(0.1), "Ex": _FIELD, "note": np.array("text")},
    {"scan.x": _XX, "scan.y": _YY, "scan.z": 0.1 + 0 * _XX, "scan.ey_db": -_XX, "scan.ey_deg": 900 * _YY},
    {"x": _X, "y": _Y, "z": np.array(1), "freq": np.array([9, 10, 11, 12]), "Ey": _FIELD[..., None] * np.ones(4)},
    {"r": np.array(1), "theta_deg": 900 * _Y, "phi_rad": _X, "Etheta": _FIELD, "Ephi": _FIELD, "f": np.array(1e10)},
)
MATRICES = ({"A": _FIELD}, {"data.gain": _XX, "u": _X})
_NAMES = ("x", "z", "r", "rho", "phi", "f", "freq", "E", "Ex", "ez_re", "Er", "ex_abs", "phase", "A", "s.x", "x" * 999)
_DAMAGED = "!"
_TYPES = ("?", "i1", "u8", ">i4", "f2", "f4", ">f8", "g", "c8", "c16", "G")
_VALUES = (0, -1, 1e-320, 1e9, 1e155, 1e308, -1e308, np.inf, -np.inf, np.nan)


def _changed(random: Random, array: Array) -> Array:
    if array.dtype.kind == "U":
        return np.zeros(1)
    one = np.arange(array.size).reshape(array.shape) == random.randrange(array.size or 1)
    kind = np.dtype(random.choice(_TYPES))
    with np.errstate(all="ignore"):
        ways = (
            np.where(one, np.float64(random.choice(_VALUES)), array),
            np.full(array.shape, random.choice(_VALUES)),
            array * np.float64(random.choice(_VALUES)),
            (array if kind.kind == "c" else array.real).astype(kind),
            array.T,
            array.ravel()[: random.choice((0, 1, 2, None))],
            np.stack([array] * random.choice((1, 2, 3)), axis=random.choice((0, -1))),
            np.ones((2,) * random.randrange(12)),
        )
    return np.asarray(random.choice(ways))


def _array(random: Random, arrays: NamedArrays) -> NamedArrays:
    name = random.choice(list(arrays))
    return arrays | {name: _changed(random, arrays[name])}


def _name(random: Random, arrays: NamedArrays) -> NamedArrays:
    """One array under another name, as well as its own or instead."""
    old, keep = random.choice(list(arrays)), random.random() < 0.5
    return {name: array for name, array in arrays.items() if keep or name != old} | {random.choice(_NAMES): arrays[old]}


def _mark(random: Random, arrays: NamedArrays) -> NamedArrays:
    chosen = random.choice(list(arrays))
    return {name + _DAMAGED * (name == chosen): array for name, array in arrays.items()}


EDITS = (_array, _array, _name)
NPZ_EDITS = (*EDITS, _mark)


def npy(random: Random, arrays: NamedArrays) -> bytes:
    """Of the first array."""
    np.save(file := io.BytesIO(), next(iter(arrays.values())))
    return file.getvalue()


def npz(random: Random, arrays: NamedArrays) -> bytes:
    """A marked member is damaged inside the archive, whose checksums would stop an edit from outside."""
    method = random.choice((zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, array in arrays.items():
            content = npy(random, {name: array})
            if name.endswith(_DAMAGED):
                side = random.choice(NUMBERS)[:20].encode() + b","
                resized = content.replace(b"(", b"(" + side, 1).replace(b" " * len(side) + b"\n", b"\n", 1)
                content = random.choice((resized, edit_bytes(random, content)))
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content, method)
    return file.getvalue()


def mat_5(random: Random, arrays: NamedArrays) -> bytes:
    variables: dict[str, Array | NamedArrays] = {}
    for name, array in arrays.items():
        struct, _, field = name.rpartition(".")
        with np.errstate(all="ignore"):  # MATLAB has no long double
            stored = array.astype({"g": float, "G": complex}.get(array.dtype.char, array.dtype))
        (variables.setdefault(struct, {}) if struct else variables)[field] = stored
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=random.random() < 0.2)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # without the date


def mat_7_3(random: Random, arrays: NamedArrays) -> bytes:
    packing = random.choice((None, "gzip"))
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, array in arrays.items():
            text = array.dtype.kind == "U"
            values = np.ones((4, 1), np.uint16) if text else np.atleast_2d(array).T
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            item = root.create_dataset(name.replace(".", "/"), data=values, compression=packing)
            item.attrs["MATLAB_class"] = random.choice((np.bytes_, str))("char" if text else "double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]

import io
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from hpcopt.errors import InputError
from hpcopt.formats.scans import grids
from tests.formats.reading import read

X, Y, Z = np.array([0.0, 1, 2]), np.array([5.0, 6]), np.array([7.0, 8, 9, 10])
XX, YY = np.meshgrid(X, Y)


def truth(x, y, z=7):
    return x + 10 * y + 1j * z


def saved(save):
    def content(arrays):
        buffer = io.BytesIO()
        save(buffer, arrays)
        return buffer.getvalue()

    return content


def mat_7_3(arrays):
    def store(group, items):
        for name, value in items.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(c)] for c in value], np.uint16)
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                value = np.atleast_2d(value).T
                group[name] = (
                    np.rec.fromarrays([value.real, value.imag], names="real,imag") if np.iscomplexobj(value) else value
                )

    with h5py.File("v73.mat", "w", userblock_size=512) as file:
        store(file, arrays)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + Path("v73.mat").read_bytes()[128:]


FORMATS = {
    "npz": saved(lambda file, arrays: np.savez_compressed(file, **arrays)),
    "v6": saved(scipy.io.savemat),
    "v7": saved(lambda file, arrays: scipy.io.savemat(file, arrays, do_compression=True)),
    "v7.3": mat_7_3,
}
GRID = {"x": X, "y": Y, "z": 7, "Ex": truth(XX, YY)}
SWEEP = np.stack([0 * XX, GRID["Ex"]], axis=-1)
SQUARE = {"x": X, "y": X + 5, "z": 7, "Ex": truth(*np.meshgrid(X, X + 5))}
POLAR = {"amp": 20 * np.log10(np.abs(GRID["Ex"])), "pha": np.angle(GRID["Ex"]), "u": 100 * X, "v": 100 * Y}
LAYOUTS = {
    "meshgrid order": (GRID | {"note": "text"}, {}),
    "ndgrid order": (GRID | {"Ex": GRID["Ex"].T}, {}),
    "meshes": (GRID | {"x": XX, "y": YY}, {}),
    "flat": ({"x": XX.ravel(), "y": YY.ravel(), "z": 7, "ex_re": GRID["Ex"].real.ravel(), "ex_im": np.full(6, 7)}, {}),
    "volume": ({"x": X, "y": Y, "z": Z, "Ex": truth(*np.meshgrid(X, Y, Z))}, {}),
    "sweep": (GRID | {"x": XX, "y": YY, "freq": [9, 10], "Ex": SWEEP}, {"order": "yxf"}),
    "flat sweep": ({"x": XX.ravel(), "y": YY.ravel(), "z": 7, "f": [9e9, 1e10], "Ex": SWEEP.reshape(6, 2)}, {}),
    "square": (SQUARE, {"order": "yx"}),
    "square, transposed": (SQUARE | {"Ex": SQUARE["Ex"].T}, {"order": "xy"}),
    "unnamed": ({"x": X, "y": Y, "E": GRID["Ex"]}, {"component": "ex", "position": {"z": 7}}),
    "other names": (
        POLAR,
        {"columns": {"x": "u", "y": "v", "ex_db": "amp", "ex_rad": "pha"}, "position": {"z": 7}, "length_unit": "cm"},
    ),
}


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_value_lands_on_its_own_point(kind, layout):
    arrays, keys = LAYOUTS[layout]
    scan = read(FORMATS[kind](arrays), **keys)
    assert len(np.unique(scan.points, axis=0)) == len(scan.points) >= 6
    np.testing.assert_allclose(scan.field[:, 0], truth(*scan.points.T))
    assert scan.table.ignored == []


def test_every_format_gives_one_digest_and_a_struct_is_looked_into():
    contents = [save(GRID) for save in FORMATS.values()]
    contents += [FORMATS[kind]({"scan": GRID | {"by": "me", "setup": {"x": 1}}}) for kind in ("v6", "v7", "v7.3")]
    assert len({read(content).digest for content in contents}) == 1


def test_nan_was_not_measured():
    scan = read(FORMATS["v7"](GRID | {"Ey": np.where(XX == 1, np.nan, 1j)}))
    assert np.isnan(scan.field[:, 1]).tolist() == [False, True, False] * 2


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        (SQUARE, {}, 'Add the key order.*"xy" or "yx"'),
        (SQUARE, {"order": "yq"}, "Name each of"),
        (GRID, {"order": "xy"}, 'order is "xy", but'),
        (GRID | {"x": Z}, {}, "does not fit"),
        (GRID | {"Ey": X * 1j}, {}, "has the shape"),
        (GRID | {"Ex": XX}, {}, "ex is real"),
        (GRID | {"x": X * 1j}, {}, "is complex"),
        (GRID | {"x": [0, np.nan, 1]}, {}, "sample 2: x is empty"),
        (GRID | {"frequency": 9e9}, {}, r"the file has 9e\+09"),
        (GRID, {"columns": {"x": 1}}, "names, not numbers"),
    ],
)
def test_ambiguous_arrays_are_refused(kind, arrays, keys, message):
    with pytest.raises(InputError, match=f"scan.dat.*{message}"):
        read(FORMATS[kind](arrays), **keys)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cut_or_oversized_file_is_refused(kind, monkeypatch):
    with pytest.raises(InputError, match="cut short or damaged"):
        read(FORMATS[kind](GRID)[:-30])
    monkeypatch.setattr(grids, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="more than 1 MB unpacked"):
        read(FORMATS[kind](GRID | {"spare": np.zeros(200_000)}))


def test_an_array_that_declares_terabytes_is_refused_unread():
    with zipfile.ZipFile("huge.npz", "w") as archive, archive.open("x.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(InputError, match="declares more than it holds"):
        read(Path("huge.npz").read_bytes())


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_objects_are_never_unpickled():
    assert len(read(FORMATS["npz"](GRID | {"notes": np.array([Trap()])})).points) == 6
    assert not Path("unpickled").exists()


def test_any_wrong_byte_in_a_mat_file_is_read_or_refused():
    content, refused = FORMATS["v6"]({"scan": GRID}), 0
    for place in range(128, len(content)):
        try:
            read(content[:place] + bytes([content[place] ^ 0x48]) + content[place + 1 :])
        except InputError:
            refused += 1
    assert refused > 50

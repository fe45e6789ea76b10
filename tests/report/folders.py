"""Run folders made from closed forms, and the reading of a page."""

from html.parser import HTMLParser
from pathlib import Path

import numpy as np

from hpcopt.formats.table import table_bytes
from hpcopt.report.canvas import house_style, png
from hpcopt.report.page import FIGURES
from hpcopt.report.record import read_record
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import Header
from hpcopt.storage.result import write_result

FREQUENCY = 2.99792458e9  # a wavelength of 100 mm


def make_run(folder, files=None, metrics=None, arrays=None, shape="aperture", size=(0.4, 0.2), warnings=()):
    """A finished near-field run, in millimetres."""
    folder = Path(folder)
    folder.mkdir(parents=True)
    source = {"shape": shape, "size": list(size), "center": [0.0, 0.0, 0.0]}
    job = {
        "problem": {"kind": "nearfield", "frequency": FREQUENCY, "length_unit": "mm", "source": source},
        "objective": {"minimize": "residual_db", "maximize": None, "require": []},
        "search": {"method": "direct"},
    }
    metrics = {"residual_db": -41.234} | (metrics or {})
    record = {"status": "finished", "objective": -41.234, "evaluations": 0, "metrics": metrics}
    groups = {
        "design": {"x": np.zeros(100)} | (arrays or {}),
        "metrics": {name: np.array(value) for name, value in metrics.items()},
    }
    tables = {name: table_bytes(columns) for name, columns in (files or {}).items()}
    header = Header(job, ["problem.kind"], "")
    write_result(RunFolder(folder), header, record | {"warnings": list(warnings)}, groups, tables)
    return folder


def farfield(field, theta_max=90, step=2):
    """`field` gives Eθ and Eφ from θ and φ in radians."""
    theta, phi = (g.ravel() for g in np.meshgrid(np.arange(0.0, theta_max + 0.1, step), np.arange(0.0, 360, step)))
    etheta, ephi = field(np.radians(theta), np.radians(phi))
    return {"theta_deg": theta, "phi_deg": phi, "etheta": etheta + 0j * theta, "ephi": ephi + 0j * theta}


def beam(x=0, y=1, u0=0, v0=0):
    """A uniform 4 by 2 wavelength Huygens source, whose Ludwig-3 components are x and y times its pattern."""

    def field(t, p):
        shape = np.sinc(4 * (np.sin(t) * np.cos(p) - u0)) * np.sinc(2 * (np.sin(t) * np.sin(p) - v0))
        shape = shape * (1 + np.cos(t)) / 2
        return shape * (x * np.cos(p) + y * np.sin(p)), shape * (y * np.cos(p) - x * np.sin(p))

    return field


def xyz(points):
    return dict(zip("xyz", np.asarray(points, float).T, strict=True))


def plane(z, count=21, half=300):
    x, y = (g.ravel() for g in np.meshgrid(*[np.linspace(-half, half, count)] * 2))
    return np.column_stack([x, y, np.full_like(x, z)])


def sphere(radius=500, step=10):
    t, p = (np.radians(g.ravel()) for g in np.meshgrid(np.arange(0, 181, step), np.arange(0, 360, step)))
    return radius * np.column_stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])


def box(size, cell=20):
    """The centres of the cells of six faces."""
    faces = []
    for axis in range(3):
        for side in (-1, 1):
            ticks = [np.arange(cell / 2, s, cell) - s / 2 for s in size]
            ticks[axis] = [side * size[axis] / 2]
            faces.append(np.column_stack([g.ravel() for g in np.meshgrid(*ticks)]))
    return np.vstack(faces)


def picture(folder, name):
    """One of a run's figures, rendered once to show that it can be."""
    record = read_record(folder)
    with house_style():
        drawn = next(d for d in FIGURES["nearfield"](record) if d.name == name).draw()
        png(drawn.figure, "")
    return drawn


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(folder, "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]

"""Jobs of linear arrays, and the check that a user would make: the plain sum, on a dense grid."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np

from hpcopt.job.load import load_job


def pencil(centre, half_width, side_db, three_db=0):
    """Rows of θ, upper and lower, with None for no limit."""
    first, last = centre - half_width, centre + half_width
    beam = [(centre - three_db, 0, -3), (centre + three_db, 0, -3)] * bool(three_db)
    before = [(0, side_db, None), (first, side_db, None), (first, 0, None)]
    return [*before, *beam, (last, 0, None), (last, side_db, None), (180, side_db, None)]


def write_job(rows, keys):
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows]
    Path("mask.csv").write_text("\n".join(["theta_deg,upper_db,lower_db", *lines]))
    Path("job.toml").write_text("[problem]\nkind = 'array'\n" + "mask = 'mask.csv'\n" * bool(rows) + keys)
    return "job.toml"


def make_problem(rows, keys):
    return load_job(write_job(rows, keys)).problem


def read_rows(path):
    with Path(path).open() as file:
        return [[float(cell) if cell else None for cell in row] for row in list(csv.reader(file))[1:]]


def read_weights(folder):
    columns = np.genfromtxt(Path(folder, "excitations.csv"), delimiter=",", names=True)
    return columns["re"] + 1j * columns["im"]


def plain_field(weights, theta_deg, positions=None, element=np.ones_like):
    """Pérez 4.16 and 4.17."""
    positions = np.arange(len(weights)) / 2 if positions is None else positions
    theta = np.radians(theta_deg)
    return np.abs(element(theta) * (np.exp(2j * np.pi * np.outer(np.cos(theta), positions)) @ weights))


def plain_excess(rows, weights, step=0.01, more=(), **array):
    """The worst excess in dB and its angle, with the pattern scaled to its highest sample. `more` are angles."""
    theta = np.union1d(np.arange(round(180 / step) + 1) * step, [*(row[0] for row in rows), *more])
    field = plain_field(weights, theta, **array)
    level, excess = 20 * np.log10(field / field.max() + 1e-300), np.full(len(theta), -np.inf)
    for column, sign in ((1, 1), (2, -1)):
        for a, b in [*zip(rows, rows, strict=True), *pairwise(rows)]:
            if a[column] is not None and b[column] is not None and (a[0] < b[0] or a is b):
                part = (a[0] <= theta) & (theta <= b[0])
                limit = np.interp(theta[part], [a[0], b[0]], [a[column], b[column]])
                excess[part] = np.maximum(excess[part], sign * (level[part] - limit))
    return excess.max(), theta[excess.argmax()]


def chebyshev_db(elements, half_width_deg):
    """Dolph's side-lobe level, at half a wavelength, where the beam falls to it that far from broadside."""
    x0 = 1 / np.cos(np.pi / 2 * np.sin(np.radians(half_width_deg)))
    return -20 * np.log10(np.cosh((elements - 1) * np.arccosh(x0)))

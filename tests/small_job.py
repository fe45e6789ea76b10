"""Two short slots in a ground plane. Their fields are closed forms, and they sit on no patch's centre."""

import numpy as np

WAVELENGTH = 0.1
K = 2 * np.pi / WAVELENGTH
# Position in metres, and magnetic moment in volt-metres with the image included.
SLOTS = [((0.011, -0.008, 0), (1e-3, 0, 0)), ((-0.017, 0.013, 0), (0.4e-3j, 0.5e-3, 0))]

JOB = """\
seed = 3

[problem]
kind = "nearfield"
frequency = "2.99792458 GHz"
samples = "scan.csv"
fit = "robust"
cutoff = 1e-2
farfield_step_deg = 15

[problem.source]
size = ["100 mm", "100 mm"]
patches = [5, 5]

[search]
islands = 6
start = "random"
algorithms = ["ga", "micro-ga", "pso"]

[migration]
interval = 100

[stop]
evaluations = 6000
"""


def slot_field(points):
    """The field of infinitesimal magnetic dipoles."""
    field = np.zeros(points.shape, dtype=complex)
    for position, moment in SLOTS:
        offset = points - position
        r = np.linalg.norm(offset, axis=1, keepdims=True)
        field += -1j * K / (4 * np.pi * r) * (1 + 1 / (1j * K * r)) * np.exp(-1j * K * r) * np.cross(moment, offset / r)
    return field


def slot_pattern(theta_deg, phi_deg):
    """r·E from the same closed form, very far away."""
    t, p = np.radians(theta_deg), np.radians(phi_deg)
    radial = np.column_stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    along_theta = np.column_stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)])
    along_phi = np.column_stack([-np.sin(p), np.cos(p), 0 * p])
    r = 1e6 * WAVELENGTH
    field = slot_field(radial * r) * r
    return np.column_stack([np.sum(field * along_theta, axis=1), np.sum(field * along_phi, axis=1)])


def scattered_points(count, seed=0):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(count, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(0.2, 0.4, (count, 1))


def scan_text(points, field):
    rows = np.column_stack([points, np.ascontiguousarray(field).view(float)])
    lines = [",".join("" if np.isnan(value) else f"{value:.10g}" for value in row) for row in rows]
    return "\n".join(["x,y,z,ex_re,ex_im,ey_re,ey_im,ez_re,ez_im", *lines, ""])


def write_job(folder, count=500):
    """The points have one, two or three components measured."""
    points = scattered_points(count)
    field = slot_field(points)
    field[::3, 0] = field[::4, 2] = complex(np.nan, np.nan)
    (folder / "scan.csv").write_text(scan_text(points, field))
    (folder / "slots.toml").write_text(JOB)
    return folder / "slots.toml"


def pattern_error_db(folder, exact=slot_pattern):
    """The worst error in a run's farfield.csv, relative to the peak."""
    table = np.loadtxt(f"{folder}/farfield.csv", delimiter=",", skiprows=1)
    found, truth = table[:, 2:].copy().view(complex), exact(table[:, 0], table[:, 1])
    return 20 * np.log10(np.linalg.norm(found - truth, axis=1).max() / np.linalg.norm(truth, axis=1).max())

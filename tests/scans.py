"""Jobs and scans of two electric dipoles, whose fields are closed forms. Lengths are in wavelengths."""

from pathlib import Path

import numpy as np

from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from scripts import scan_data
from scripts.scan_data import emitters_field, sphere_axes

WAVELENGTH = 0.299792458
BOX = 'shape = "box", size = [1.0, 0.85, 0.5]'
DIPOLES = 'shape = "dipoles", count = 2, size = [1.0, 0.85, 0.5]'


def write_job(samples='"scan.csv"', source=BOX, more="", frequency='"1 GHz"'):
    problem = f'kind = "nearfield"\nfrequency = {frequency}\nlength_unit = "wl"\nfarfield_step_deg = 15'
    Path("job.toml").write_text(f"[problem]\n{problem}\nsamples = {samples}\nsource = {{ {source} }}\n{more}\n")
    return "job.toml"


def cloud(count=300, seed=0):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(1.5, 3, (count, 1))


def save(name, points, field=None, phase=True):
    scan_data.save_scan(Path(name), points, emitters_field(points) if field is None else field, phase)


def noisy(field, level, seed=0):
    noise = np.random.default_rng(seed).normal(size=(len(field), 2 * field.shape[1])).view(complex)
    return field + noise * level * np.sqrt(np.mean(np.abs(field) ** 2) / 2)


def emitters_pattern(theta_deg, phi_deg):
    axes = sphere_axes(theta_deg, phi_deg)
    return np.einsum("nca,na->nc", axes[:, 1:], emitters_field(axes[:, 0] * 1e7)) * 1e7 * WAVELENGTH


def read_pattern(folder, name="farfield.csv"):
    table = np.loadtxt(f"{folder}/{name}", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1], table[:, 2:].copy().view(complex)


def error_db(found, truth, free_phase=False):
    found = found * np.exp(1j * np.angle(np.vdot(found, truth)) * free_phase)
    return 20 * np.log10(np.linalg.norm(found - truth, axis=1).max() / np.linalg.norm(truth, axis=1).max())


def pattern_error_db(folder, free_phase=False, exact=emitters_pattern):
    theta, phi, found = read_pattern(folder)
    return error_db(found, exact(theta, phi), free_phase)


def prepared(job, *assignments):
    problem = load_job(str(job), assignments).problem
    problem.prepare(World(), None)
    return problem

"""Angles and unit vectors."""

import numpy as np

from hpcopt.arrays import Floats


def spherical_axes(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """The unit vectors r̂, θ̂ and φ̂ of each direction: shape (n, 3, 3)."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    st, ct, sp, cp = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    return np.stack([st * cp, st * sp, ct, ct * cp, ct * sp, -st, -sp, cp, 0 * cp], axis=-1).reshape(-1, 3, 3)


def angles_deg(vectors: Floats) -> tuple[Floats, Floats]:
    """θ, and φ from 0 to 360, of `vectors` (..., 3)."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360


def angle_grid(theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Floats]:
    """Every pair, with θ running fastest."""
    theta, phi = np.meshgrid(theta_deg, phi_deg)
    return theta.ravel(), phi.ravel()


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))

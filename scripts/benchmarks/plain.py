"""The image sum in vectorised NumPy, which the kernel is tested and timed against."""

import numpy as np


def image_fields(
    size: tuple[float, float, float],
    k: complex,
    reflection: float,
    order: int,
    points: np.ndarray,
    positions: np.ndarray,
) -> np.ndarray:
    cells = np.indices([2 * order + 1] * 3).reshape(3, -1).T - order
    cells = cells[np.abs(cells).sum(axis=1) <= order]
    odd = cells % 2
    magnetic = (-1.0) ** odd * reflection ** np.abs(cells).sum(axis=1, keepdims=True)
    electric = magnetic * (-1.0) ** odd.sum(axis=1, keepdims=True)
    fields = np.empty((len(points), 3, len(positions), 2, 3), dtype=complex)
    for d, position in enumerate(positions):
        places = np.where(odd, (cells + 1) * size - position, cells * size + position)
        for start in range(0, len(points), stride := max(20_000 // len(cells), 1)):  # stays in the cache
            offsets = points[start : start + stride, None] - places
            r = np.linalg.norm(offsets, axis=2)
            radial, green, u = offsets / r[..., None], np.exp(-1j * k * r) / (4 * np.pi * r), 1 / (k * r)
            plain, along = -1j * k * green * (1 - 1j * u - u**2), 1j * k * green * (1 - 3j * u - 3 * u**2)
            dyad = (along[..., None] * radial).swapaxes(1, 2) @ (radial * electric)
            fields[start : start + stride, :, d, 1] = dyad + (plain @ electric)[:, None] * np.eye(3)
            curls = (((1j * k + 1 / r) * green)[..., None] * radial).swapaxes(1, 2) @ magnetic
            fields[start : start + stride, :, d, 0] = np.cross(curls.swapaxes(1, 2), np.eye(3)).swapaxes(1, 2)
    return fields

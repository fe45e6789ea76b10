"""Maps of a pattern: u-v for a half-space, and θ-φ for the sphere."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from hpcopt.arrays import Array, Floats
from hpcopt.report.canvas import Picture, new_figure
from hpcopt.report.radiation import Radiation

_RANGE_DB = 50
_PIXELS = 300
Extent = tuple[float, float, float, float]


def draw_map(radiation: Radiation) -> Picture:
    return _sphere(radiation) if radiation.pattern.whole_sphere else _half_space(radiation)


def direction_axes(axes: Axes, theta_max: float = 180) -> None:
    """Label axes whose x is φ and whose y is θ, with +z at the top."""
    axes.set_xticks(range(0, 361, 90))
    axes.set_yticks(range(0, 181, 30))
    axes.set(xlabel="φ (°)", ylabel="θ (°)", xlim=(0, 360), ylim=(theta_max, 0))


def _half_space(radiation: Radiation) -> Picture:
    pattern, polarisation = radiation.pattern, radiation.pattern.polarisation
    u, v = np.meshgrid(*[_centres(-1, 1, _PIXELS)] * 2)
    theta, phi = np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1))), np.degrees(np.arctan2(v, u))
    outside, parts = radiation.unsupported(theta, phi), pattern.parts(polarisation)
    figure = new_figure(3.8, "compressed")
    panels = figure.subplots(1, 2, sharey=True)
    for k, axes in enumerate(panels):
        magnitude = np.where(np.hypot(u, v) <= 1, pattern.sample(parts[..., k], theta, phi), np.nan)
        image = _paint(axes, radiation, magnitude, outside, (-1, 1, -1, 1))
        for ring in (30, 60):
            axes.add_patch(Circle((0, 0), np.sin(np.radians(ring)), fill=False, color="w", linewidth=0.6, ls=":"))
        highest = float(np.nanmax(radiation.level(parts[..., k])))
        unit = "dB" if radiation.peak_dbi is None else "dBi"
        peak = f"peak {highest:z.1f} {unit}".replace("-", "−") if highest > -200 else "none"
        ticks = [-1, -0.5, 0, 0.5, 1]
        axes.set(title=f"{polarisation.names[k]}: {peak}", xlabel="u = sin θ cos φ", xticks=ticks, yticks=ticks)
    panels[0].set_ylabel("v = sin θ sin φ")
    figure.colorbar(image, ax=panels, label=radiation.level_label)
    caption = f"The front half-space ({polarisation.description}), with dotted rings at θ = 30° and 60°"
    return Picture(figure, caption + _veil_remark(outside))


def _sphere(radiation: Radiation) -> Picture:
    pattern = radiation.pattern
    phi, theta = np.meshgrid(_centres(0, 360, 2 * _PIXELS), _centres(0, 180, _PIXELS))
    outside = radiation.unsupported(theta, phi)
    figure = new_figure(4.0, "compressed")
    axes = figure.subplots()
    image = _paint(axes, radiation, pattern.sample(pattern.magnitude, theta, phi), outside, (0, 360, 0, 180))
    axes.plot(*pattern.peak[::-1], "r+", markersize=9, clip_on=False)
    direction_axes(axes)
    figure.colorbar(image, ax=axes, label=radiation.level_label)
    return Picture(figure, "The total field in every direction, with a cross at the peak" + _veil_remark(outside))


def _paint(axes: Axes, radiation: Radiation, magnitude: Floats, outside: Array, extent: Extent) -> AxesImage:
    top = radiation.peak_dbi or 0
    image = axes.imshow(
        radiation.level(magnitude), extent=extent, vmin=top - _RANGE_DB, vmax=top, interpolation_stage="data"
    )
    if outside.any():
        veil = np.full((*outside.shape, 4), 255, np.uint8)
        veil[..., 3] = 110 * outside
        axes.imshow(veil, extent=extent)
        if not outside.all():
            edge = np.where(np.isnan(magnitude), np.nan, outside)
            axes.contour(edge, [0.5], extent=extent, origin="lower", colors="w", linewidths=1)
    return image


def _centres(low: float, high: float, count: int) -> Floats:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _veil_remark(outside: Array) -> str:
    return "; the scan does not support the pale directions." if outside.any() else "."

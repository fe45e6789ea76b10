"""Pattern cuts in decibels, for any problem that has a far field."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hpcopt.arrays import Array, Floats
from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.pattern import Pattern
from hpcopt.report.radiation import Radiation

_RANGE_DB = 60
_ON_CUT_DEG = 0.01
_MOST_MARKERS = 73
_SHADE = "#e3e3e3"


@dataclass(frozen=True)
class Cut:
    """The plane at `phi`, through both signs of θ; or with no `phi`, the horizon θ = 90."""

    phi: float | None
    remark: str = ""

    @property
    def title(self) -> str:
        return ("θ = 90°" if self.phi is None else f"φ = {self.phi:g}°") + self.remark

    def angles(self, pattern: Pattern) -> Floats:
        """Those along the cut at which the pattern is known."""
        if self.phi is None:
            return np.append(pattern.phi, pattern.phi[0] + 360)
        return np.concatenate([-pattern.theta[pattern.theta > 0][::-1], pattern.theta])

    def directions(self, angles: Floats) -> tuple[Floats, Floats]:
        if self.phi is None:
            return np.full_like(angles, 90), angles
        return np.abs(angles), np.where(angles < 0, self.phi + 180, self.phi)

    def locate(self, theta: Floats, phi: Floats) -> tuple[Array, Floats]:
        """Which of the directions lie on the cut, and their angles along it. θ may have either sign."""
        theta = (theta + 180) % 360 - 180
        if self.phi is None:
            return np.abs(np.abs(theta) - 90) < _ON_CUT_DEG, np.where(theta < 0, phi + 180, phi) % 360
        away = np.abs((phi - self.phi + 180) % 360 - 180)
        return np.minimum(away, 180 - away) < _ON_CUT_DEG, np.where(away > 90, -theta, theta)


def choose_cuts(pattern: Pattern) -> list[Cut]:
    cuts = [Cut(0), Cut(90), *([Cut(None)] if pattern.polarisation.co is None else [])]
    theta, phi = pattern.peak
    if theta % 180 and not any(cut.locate(np.array(theta), np.array(phi))[0] for cut in cuts):
        cuts.append(Cut(phi % 180, ", through the peak"))
    return cuts


def draw_cuts(radiation: Radiation) -> Picture:
    pattern, polarisation = radiation.pattern, radiation.pattern.polarisation
    cuts = choose_cuts(pattern)
    figure = new_figure(0.5 + 2.7 * len(cuts))
    panels = figure.subplots(len(cuts), 1)
    for name, source in {"Result": pattern, **radiation.others}.items():
        parts = source.parts(polarisation)
        style, width = ("-", 1.5) if source is pattern else ("--", 1.0)
        for axes, cut in zip(panels, cuts, strict=True):
            angles = cut.angles(source)
            for k, part in enumerate(polarisation.names):
                level = radiation.level(source.sample(parts[..., k], *cut.directions(angles)))
                colour = COLOURS[k if source is pattern else k + 2]
                axes.plot(angles, level, style, color=colour, linewidth=width, label=f"{name}: {part}")
                if source is pattern and level.max() < radiation.top - _RANGE_DB:
                    axes.set_title(f"{part} is below the scale", loc="right", color=colour, size=9)
    referenced = shaded = False
    for axes, cut in zip(panels, cuts, strict=True):
        referenced |= _reference(axes, radiation, cut)
        shaded |= _frame(axes, radiation, cut)

    handles: list[Line2D | Patch] = []
    for k, part in enumerate(polarisation.names):
        handles.append(Line2D([], [], color=COLOURS[k], label=part))
    for name in radiation.others:
        for k, part in enumerate(polarisation.names):
            handles.append(Line2D([], [], color=COLOURS[k + 2], linestyle="--", linewidth=1, label=f"{name}: {part}"))
    if referenced:
        handles.append(Line2D([], [], color="k", marker="o", fillstyle="none", markersize=4, ls="", label="Reference"))
    if shaded:
        handles.append(Patch(color=_SHADE, label="Not supported by the scan"))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles) if len(handles) < 5 else 3)
    caption = f"Cuts of the far field ({polarisation.description}), where negative θ lies at φ + 180°"
    return Picture(figure, caption + "; do not rely on the shaded directions" * shaded + ".")


def _reference(axes: Axes, radiation: Radiation, cut: Cut) -> bool:
    if radiation.reference is None:
        return False
    directions, field = radiation.reference
    on, angles = cut.locate(*directions.T)
    chosen = np.flatnonzero(on)[np.unique(angles[on], return_index=True)[1]]
    chosen = chosen[:: len(chosen) // (_MOST_MARKERS + 1) + 1]
    levels = radiation.level(radiation.pattern.polarisation.split(field[chosen], directions[chosen, 1]))
    for k, part in enumerate(radiation.pattern.polarisation.names):
        style = {"markersize": 4, "fillstyle": "none", "markeredgewidth": 0.8, "label": f"Reference: {part}"}
        axes.plot(angles[chosen], levels[:, k], "o", color=("#002b45", "#7a3500")[k], **style)  # type: ignore[arg-type]
    return bool(len(chosen))


def _frame(axes: Axes, radiation: Radiation, cut: Cut) -> bool:
    """Returns whether anything is shaded."""
    low, high = cut.angles(radiation.pattern)[[0, -1]]
    fine = np.linspace(low, high, 1441)
    outside = radiation.unsupported(*cut.directions(fine))
    if outside.any():
        axes.fill_between(fine, 0, 1, where=outside.tolist(), transform=axes.get_xaxis_transform(), fc=_SHADE, zorder=0)
    step = 15 if high - low <= 180 else 30
    axes.set_xticks(np.arange(np.ceil(low / step) * step, high + 1, step))
    axes.set(xlim=(low, high), ylim=(radiation.top - _RANGE_DB, radiation.top + 2), ylabel=radiation.level_label)
    axes.set_xlabel("φ (°)" if cut.phi is None else "θ (°)", labelpad=1)
    axes.set_title(cut.title, loc="left")
    axes.grid()
    return bool(outside.any())

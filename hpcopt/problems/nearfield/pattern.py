"""What a fitted source's far field says, and where the scan bears it out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats, NamedArrays
from hpcopt.em.beam import measure_beam
from hpcopt.em.coverage import coarseness, supported
from hpcopt.em.directions import angle_grid, spherical_axes
from hpcopt.em.source import Source
from hpcopt.em.spectrum import lowest_plane
from hpcopt.problems.nearfield import exports
from hpcopt.problems.nearfield.inputs import Inputs
from hpcopt.problems.nearfield.losses import decibels
from hpcopt.problems.nearfield.settings import NearFieldSettings

_THETA, _PHI = np.arange(181.0), np.arange(72) * 5.0
_UNDERSAMPLED = 1.1
_MOST_SURFACES = 64


@dataclass
class Findings:
    metrics: dict[str, float] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    arrays: NamedArrays = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Support:
    """The directions that the scan supports, on a grid of 5° in φ by 1° in θ."""

    def __init__(self, inputs: Inputs, source: Source) -> None:
        """`source` bounds what radiates."""
        self._source = source
        self._echoing = bool(inputs.room and inputs.room.summed_order != 0)  # every direction then reaches the samples
        has = ~np.isnan(inputs.field).all(axis=1)
        self._points, self._amplitudes = inputs.points[has], np.linalg.norm(np.nan_to_num(inputs.field[has]), axis=1)
        self._file = inputs.file[has]
        self.theta = _THETA[: 91 if source.front_only else 181]

    @cached_property
    def mask(self) -> Array:
        mask = np.zeros((len(_PHI), len(_THETA)), dtype=bool)
        if self._echoing:
            mask[:, : len(self.theta)] = True
            return mask
        directions = spherical_axes(*angle_grid(self.theta, _PHI))[:, 0]
        mask[:, : len(self.theta)] = supported(self._source, self._points, directions).reshape(len(_PHI), -1)
        return mask

    def holds(self, theta_deg: Floats, phi_deg: Floats) -> Array:
        """At the nearest points of the grid. If the scan supports nothing, all the same it is all there is."""
        phi = np.rint((phi_deg + 180 * (np.sin(np.radians(theta_deg)) < 0)) / 5).astype(int) % len(_PHI)
        theta = np.rint(np.degrees(np.arccos(np.cos(np.radians(theta_deg))))).astype(int)
        return np.asarray(self.mask[phi, theta] | (not self.mask.any()))

    def _surfaces(self) -> Iterator[Array]:
        """All the samples, and then each file, plane, cylinder or sphere. Taken together they can look coarser."""
        yield np.ones(len(self._points), dtype=bool)
        radii = [np.linalg.norm(self._points[:, :axes], axis=1) for axes in (2, 3)]
        levels = np.round(np.array([*self._points.T, *radii]) / (0.02 * self._source.wavelength))
        for labels in (self._file, *levels):
            if 1 < len(distinct := np.unique(labels)) <= min(_MOST_SURFACES, len(labels) / 100):
                yield from (labels == label for label in distinct)

    def report(self, findings: Findings) -> None:
        if self._echoing:
            return
        rings = np.concatenate([[False], self.mask.all(axis=0), [False]])
        bands = np.flatnonzero(np.diff(rings)).reshape(-1, 2) - (0, 1)
        low, high = bands[np.argmax(np.diff(bands))] if len(bands) else (math.nan, math.nan)
        areas = np.diff(-np.cos(np.radians(np.clip(np.append(self.theta, 1e3) - 0.5, 0, self.theta[-1]))))
        share = self.mask[:, : len(areas)].mean(axis=0) @ areas / areas.sum()
        findings.arrays["supported"] = self.mask.astype(np.uint8)
        findings.metrics |= {
            "valid_theta_min_deg": float(low),
            "valid_theta_max_deg": float(high),
            "valid_percent": round(100 * float(share), 1),
        }
        if not self.mask.any():
            findings.warnings.append(
                "The scan supports no direction: it must be a surface that is wider than the source. The pattern is "
                "extrapolated. If the antenna is smaller than problem.source.size, reduce that."
            )
        # An overload code must not count for more than the main beam.
        power = np.minimum(self._amplitudes, np.percentile(self._amplitudes, 95) or np.inf) ** 2
        ratio = math.nan
        for surface in self._surfaces():
            if not ratio <= _UNDERSAMPLED:
                ratio = float(np.fmin(ratio, coarseness(self._source, self._points[surface], power[surface])))
        if ratio > _UNDERSAMPLED:
            findings.warnings.append(
                f"The scan is undersampled: its step is {ratio:.1f} times the most that a source of this size allows "
                "(half a wavelength, on a plane close to it). The pattern may have false lobes."
            )


def difference_db(found: Complexes, exact: Complexes, free_phase: bool) -> float:
    """The largest difference of two far fields (n, 2), against the peak of the second."""
    if free_phase:
        found = found * np.exp(1j * np.angle(np.vdot(found, exact)))
    error, peak = (np.linalg.norm(values, axis=1).max(initial=0) for values in (found - exact, exact))
    return float(decibels((error / peak) ** 2)) if peak else math.nan


def diameter_wl(source: Source) -> float:
    return float(np.linalg.norm(source.extent)) / source.wavelength


def report_pattern(
    findings: Findings,
    source: Source,
    currents: Complexes,
    support: Support,
    inputs: Inputs,
    settings: NearFieldSettings,
) -> None:
    def far_field(theta_deg: Floats, phi_deg: Floats) -> Complexes:
        return source.far_field(currents, theta_deg, phi_deg)

    if exact := inputs.reference:
        found = far_field(exact.theta_deg, exact.phi_deg)
        findings.metrics["farfield_error_db"] = difference_db(found, exact.field, _floats(inputs, settings))
        findings.arrays["reference_angles"] = np.column_stack([exact.theta_deg, exact.phi_deg])
        findings.arrays["reference_field"] = exact.field
    beam = measure_beam(far_field, diameter_wl(source), source.front_only, support.holds)
    findings.metrics |= {
        "directivity_dbi": beam.directivity_dbi,
        "peak_theta_deg": round(beam.theta_deg, 2),
        "peak_phi_deg": round(beam.phi_deg, 2) % 360,
        "hpbw_e_deg": round(beam.hpbw_e_deg, 2),
        "hpbw_h_deg": round(beam.hpbw_h_deg, 2),
        "sidelobe_db": beam.sidelobe_db,
    }
    support.report(findings)
    if beam.power and not support.holds(np.array([beam.theta_deg]), np.array([beam.phi_deg]))[0]:
        findings.warnings.append("The pattern's peak lies outside the directions that the scan supports.")
    angles = exports.pattern_angles(settings.farfield_step_deg, source.front_only)
    findings.files |= exports.pattern_files(far_field, angles, settings.frequency, beam.power)


def report_spectrum(
    findings: Findings,
    source: Source,
    currents: Complexes,
    turns: Complexes,
    support: Support,
    inputs: Inputs,
    settings: NearFieldSettings,
) -> None:
    """The classical transform, where the lowest samples with phase are a regular plane before an aperture."""
    usable = ~inputs.phaseless[inputs.file]
    if not (source.front_only and inputs.axes is None and usable.any()) or inputs.room:
        return
    field = inputs.field * turns[inputs.group[inputs.file], None]
    if not (scan := lowest_plane(inputs.points[usable], field[usable], source.wavelength)):
        return
    angles = exports.pattern_angles(settings.farfield_step_deg, front_only=True)
    theta, phi = angle_grid(*angles)
    classical, inside = scan.far_field(theta, phi, inputs.probe), support.holds(theta, phi)
    findings.files["farfield-fft.csv"] = exports.pattern_csv(*angles, classical)
    fitted = source.far_field(currents, theta[inside], phi[inside])
    findings.metrics["fft_difference_db"] = difference_db(classical[inside], fitted, free_phase=False)
    if exact := inputs.reference:
        found = scan.far_field(exact.theta_deg, exact.phi_deg, inputs.probe)
        findings.metrics["fft_error_db"] = difference_db(found, exact.field, _floats(inputs, settings))


def _floats(inputs: Inputs, settings: NearFieldSettings) -> bool:
    """Whether no file has the phase reference that a known pattern would share."""
    unknown = all(getattr(entry, "phase", "shared") != "shared" for entry in settings.samples)
    return unknown or bool(inputs.phaseless.all())

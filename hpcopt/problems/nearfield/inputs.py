"""A near-field job's files, read and checked against its source."""

import hashlib
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.aperture import CLEARANCE_WL, Aperture
from hpcopt.errors import InputError, quote
from hpcopt.formats.fields import Pattern, Scan, read_pattern, read_points, read_scan
from hpcopt.formats.table import Table
from hpcopt.problems.nearfield.settings import NearFieldSettings

MAX_UNKNOWNS = 10_000
_LARGEST_PATCH_WL = 2.0
_SMALLEST_SOURCE_WL = 1e-6
_F3_RANGE = 1e6


@dataclass(frozen=True)
class Inputs:
    points: Floats  # (n, 3), metres
    field: Complexes  # (n, 3), NaN where not measured
    predict: Floats | None
    reference: Pattern | None
    digest: str
    warnings: list[str]


def read_inputs(settings: NearFieldSettings) -> Inputs:
    aperture = settings.aperture
    warnings = _check_mesh(aperture)
    scans = [read_scan(path, settings.length_unit, settings.wavelength) for path in settings.samples]
    for scan in scans:
        _check_positions(aperture, scan.points, scan.table)
        if settings.fit == "f3":
            _check_range(scan)
        if scan.table.ignored:
            warnings.append(f"{scan.table.path}: columns not used: {', '.join(map(quote, scan.table.ignored))}.")
    points, field = np.concatenate([scan.points for scan in scans]), np.concatenate([scan.field for scan in scans])
    warnings += _check_field(aperture, points, field)

    predict = None
    if settings.predict:
        predict, table = read_points(settings.predict, settings.length_unit, settings.wavelength)
        _check_positions(aperture, predict, table)
    reference = None
    if settings.reference:
        whole = read_pattern(settings.reference)
        front = np.cos(np.radians(whole.theta_deg)) > -1e-9
        if not whole.field[front].any():
            raise InputError(f"{settings.reference}: there is no field in front of the aperture (theta up to 90).")
        reference = Pattern(whole.theta_deg[front], whole.phi_deg[front], whole.field[front])
    digest = hashlib.sha256("".join(scan.digest for scan in scans).encode()).hexdigest()
    return Inputs(points, field, predict, reference, digest, warnings)


def _check_mesh(aperture: Aperture) -> list[str]:
    width, height = (side / aperture.wavelength for side in aperture.size)
    size = f"{width:.4g} x {height:.4g} wavelengths"
    if aperture.unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"problem.source: {size} makes {aperture.unknowns:,} complex unknowns, and the limit is {MAX_UNKNOWNS:,}. "
            "Check frequency and length_unit, or give fewer patches or one direction of currents."
        )
    if min(width, height) < _SMALLEST_SOURCE_WL:
        raise InputError(f"problem.source.size: {size} is too small. Check frequency and length_unit.")
    if max(map(abs, aperture.center)) > 1e9 * aperture.wavelength:
        raise InputError("problem.source.center: it lies beyond 1e9 wavelengths. Check frequency and length_unit.")
    patch = max(aperture.step(0), aperture.step(1)) / aperture.wavelength
    coarse = f"problem.source.patches: a patch is {patch:.3g} wavelengths wide"
    if patch > _LARGEST_PATCH_WL:
        raise InputError(f"{coarse}, and the limit is {_LARGEST_PATCH_WL:g}. Check frequency and length_unit.")
    return [f"{coarse}. More than 0.5 makes false side lobes."] if patch > 0.5001 else []


def _check_positions(aperture: Aperture, points: Floats, table: Table) -> None:
    table.refuse(
        points[:, 2] < aperture.center[2] - 1e-9 * aperture.wavelength,
        f"the point is behind the aperture, which lies at z = {aperture.center[2]:g} m and radiates to +z. "
        "Check z, and problem.source.center.",
    )
    table.refuse(
        aperture.distance(points) < CLEARANCE_WL * aperture.wavelength,
        f"the point is within {CLEARANCE_WL} wavelengths of the aperture, which lies at z = {aperture.center[2]:g} m. "
        "Check z, its unit, and problem.source.center.",
    )


def _check_range(scan: Scan) -> None:
    """F3 grows with an error however large, so an instrument's overload code would drown all else in rounding."""
    amplitude = np.abs(np.nan_to_num(scan.field)).max(axis=1)
    if amplitude.any():
        scan.table.refuse(
            amplitude > _F3_RANGE * np.percentile(amplitude[amplitude > 0], 75, method="lower"),
            'the field is over a million times that of most samples. Remove the row, or use fit = "robust".',
        )


def _check_field(aperture: Aperture, points: Floats, field: Complexes) -> list[str]:
    measured = ~np.isnan(field)
    amplitude = np.abs(np.nan_to_num(field))
    if amplitude.max() < 1e-100:
        raise InputError("problem.samples: every sample is zero, so there is nothing to fit.")
    # On the ground plane itself, only Ez can be other than zero.
    lifted = points[:, 2] > aperture.center[2] + 1e-9 * aperture.wavelength
    reachable = np.column_stack([lifted, lifted, np.ones_like(lifted)]) & aperture.radiates()
    if not amplitude[reachable].any():
        raise InputError(
            f'problem.source: with currents = "{aperture.directions}" it radiates none of the field that the samples '
            "hold. Magnetic current along x makes Ey, along y it makes Ex, and neither does in the aperture's plane."
        )
    warnings = []
    repeats = sum(
        int(np.count_nonzero(has)) - len(np.unique(points[has], axis=0)) for has in np.ascontiguousarray(measured.T)
    )
    if repeats:
        warnings.append(
            f"{repeats:,} samples repeat the position and component of another. They are fitted together, "
            "which is wrong if they belong to different frequencies."
        )
    for seen, missing in ((0, "Ey"), (1, "Ex")):
        if aperture.directions == "xy" and measured[:, seen].sum() == measured.sum():
            warnings.append(f"No {missing} or Ez was measured, so the aperture's {missing} is taken as zero.")
    values = int(np.count_nonzero(measured & reachable))
    if values < aperture.unknowns / 2:
        warnings.append(f"{values:,} measured values cannot fix {aperture.unknowns:,} unknown currents.")
    return warnings

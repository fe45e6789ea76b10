"""A near-field job's files, read and checked against its source."""

from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.aperture import CLEARANCE_WL, Aperture
from hpcopt.em.room.walls import Room
from hpcopt.em.source import Source
from hpcopt.errors import InputError
from hpcopt.formats.fields import Pattern, Scan, read_pattern, read_points
from hpcopt.formats.table import Table
from hpcopt.problems.nearfield.mesh import make_source
from hpcopt.problems.nearfield.room import check_inside, make_room
from hpcopt.problems.nearfield.samples import Samples, digest, join, read_files, remarks
from hpcopt.problems.nearfield.settings import NearFieldSettings, SampleFile

_F3_RANGE = 1e6


@dataclass(frozen=True)
class Inputs(Samples):
    source: Source
    room: Room | None
    validation: Samples | None
    predict: Floats | None
    reference: Pattern | None
    untuned: list[str]  # the files whose frequency nothing states
    digest: str
    warnings: list[str]


def read_inputs(settings: NearFieldSettings) -> Inputs:
    make_source(settings.source, settings.wavelength, phaseless=False)  # a wrong unit shows before any file is read
    files, others = read_files("samples", settings), read_files("validation", settings)
    samples = join(files, settings)
    source, warnings = make_source(settings.source, settings.wavelength, bool(samples.phaseless.any()), samples.points)
    room = None
    if settings.room:
        room, doubts = make_room(settings.room, source, len(samples.points))
        warnings += doubts
    for entry, scan in files + others:
        if room:
            check_inside(room, scan.points, scan.table)
        _check_scan(source, entry, scan, settings)
        warnings += remarks(scan)
    if samples.phaseless.any() and samples.group.any():
        raise InputError(
            'problem.samples: files of unknown phase cannot be fitted with files that have none. Set phase = "none" '
            "for them too."
        )
    warnings += _check_field(source, samples)
    flat = np.ptp(samples.points, axis=0).min() < 0.05 * float(np.ptp(samples.points, axis=0).max())
    if samples.phaseless.all() and flat and not room and settings.source.shape != "dipoles":
        warnings.append(
            "Amplitudes on one plane seldom decide a pattern, however well they are fitted. Add a scan at another "
            "distance."
        )

    predict = None
    if settings.predict:
        predict, table = read_points(settings.predict, settings.length_unit, settings.wavelength)
        _check_positions(source, predict, table)
    return Inputs(
        **vars(samples),
        source=source,
        room=room,
        validation=join(others, settings) if others else None,
        predict=predict,
        reference=_reference(source, settings),
        untuned=[str(entry.file) for entry, scan in files + others if not (entry.frequency or scan.frequency)],
        digest=digest(files),
        warnings=warnings,
    )


def _reference(source: Source, settings: NearFieldSettings) -> Pattern | None:
    if not settings.reference:
        return None
    whole = read_pattern(settings.reference, settings.wavelength)
    seen = (np.cos(np.radians(whole.theta_deg)) > -1e-9) | (not source.front_only)
    if not whole.field[seen].any():
        where = " in front of the aperture (theta up to 90)" * source.front_only
        raise InputError(f"{settings.reference}: there is no field{where}.")
    return Pattern(whole.theta_deg[seen], whole.phi_deg[seen], whole.field[seen])


def _check_scan(source: Source, entry: SampleFile, scan: Scan, settings: NearFieldSettings) -> None:
    _check_positions(source, scan.points, scan.table, "" if any(entry.offset) else scan.hint)
    if settings.probe:
        reach = float(np.linalg.norm(settings.probe.size)) / 2 + _clearance(source)
        scan.table.refuse(source.distance(scan.points) < reach, "the source is nearer than half the probe's diagonal.")
    amplitude = np.abs(np.nan_to_num(scan.field)).max(axis=1)
    if settings.fit == "f3" and amplitude.any():
        # F3 grows with an error however large, so an instrument's overload code would drown all else in rounding.
        scan.table.refuse(
            amplitude > _F3_RANGE * np.percentile(amplitude[amplitude > 0], 75, method="lower"),
            'the field is over a million times that of most samples. Remove the row, or use fit = "robust".',
        )


def _clearance(source: Source) -> float:
    return CLEARANCE_WL * min(source.wavelength, float(source.extent.max()))


def _check_positions(source: Source, points: Floats, table: Table, hint: str = "") -> None:
    near, hint = source.distance(points) < _clearance(source), f" {hint}".rstrip()
    within = f"within {_clearance(source) / source.wavelength:.2g} wavelengths"
    if not source.front_only:
        reason = f"the point is inside the source's box, or {within} of it."
        table.refuse(near, f"{reason} Check the units, and problem.source.size and center.{hint}")
        return
    plane = f"the aperture, which lies at z = {source.center[2]:g} m"
    table.refuse(
        points[:, 2] < source.center[2] - 1e-9 * source.wavelength,
        f"the point is behind {plane} and radiates to +z. Check z, and problem.source.center. For samples all round "
        f'the antenna, set problem.source.shape = "box".{hint}',
    )
    table.refuse(
        near,
        f"the point is {within} of {plane}. Check z, its unit, and problem.source.center.{hint}",
    )


def _check_field(source: Source, samples: Samples) -> list[str]:
    measured = ~np.isnan(samples.field)
    amplitude = np.abs(np.nan_to_num(samples.field))
    if amplitude.max() < 1e-100:
        raise InputError("problem.samples: every sample is zero, so there is nothing to fit.")
    warnings, reachable = [], np.ones_like(measured)
    if isinstance(source, Aperture) and source.kinds == "m" and samples.axes is None:
        # On the ground plane itself, only Ez can be other than zero.
        lifted = samples.points[:, 2] > source.center[2] + 1e-9 * source.wavelength
        reachable = np.column_stack([lifted, lifted, np.ones_like(lifted)]) & source.radiates()
        if not amplitude[reachable].any():
            raise InputError(
                f'problem.source: with currents = "{source.directions}" it radiates none of the field that the samples '
                "hold. Magnetic current along x makes Ey, along y it makes Ex, and neither does "
                "in the aperture's plane."
            )
        for seen, missing in ((0, "Ey"), (1, "Ex")):
            if source.directions == "xy" and measured[:, seen].sum() == measured.sum():
                warnings.append(f"No {missing} or Ez was measured, so the aperture's {missing} is taken as zero.")
        peaks = amplitude.max(axis=0)
        if samples.phaseless.all() and source.directions == "xy" and min(peaks[:2]) > max(0.1 * peaks.max(), peaks[2]):
            warnings.append(
                "Amplitudes of Ex and Ey do not tell the phase between them, so the pattern's polarisation is "
                "arbitrary. Its levels are nearly unaffected close to the axis."
            )
    elif np.count_nonzero(measured.any(axis=0)) == 1 and not (isinstance(source, Aperture) and len(source.sheets) == 1):
        warnings.append("Only one component was measured, so the pattern's other polarisation is not determined.")

    point, component = np.nonzero(measured)
    receivers = np.column_stack([samples.points[point], samples.directions(point, component)]) + 0.0
    if repeats := len(point) - len(np.unique(receivers.view("V48"))):
        warnings.append(
            f"{repeats:,} samples repeat the position and component of another. They are fitted together, "
            "which is wrong if they belong to different frequencies."
        )
    values = int(np.count_nonzero(measured & reachable))
    # Electric and magnetic currents together say everything twice.
    if values < source.unknowns / (2 if source.front_only else 8):
        warnings.append(f"{values:,} measured values cannot fix {source.unknowns:,} unknown currents.")
    return warnings

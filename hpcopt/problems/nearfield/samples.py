"""A job's scan files as one set of samples, with each file's corrections applied."""

import hashlib
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats, Integers
from hpcopt.em.probe import Waveguide
from hpcopt.errors import InputError, quote
from hpcopt.formats.fields import Layout, Scan, read_scan
from hpcopt.problems.nearfield.settings import NearFieldSettings, SampleFile

MAX_POINTS = 2_000_000
_CORRECTIONS = {"axis_scale", "offset", "gain_db", "conjugate", "phase"}
_SAME_FREQUENCY = 1e-6


@dataclass(frozen=True)
class Samples:
    points: Floats  # (n, 3), metres
    field: Complexes  # (n, 3): NaN where not measured, and real where there is no phase
    axes: Floats | None  # (n, 3, 3): the unit vector of each component. None if all are x, y and z.
    file: Integers  # (n,): an index into `paths`
    paths: list[Path]
    phaseless: Array  # of each file
    group: Integers  # of each file: those of one group share a phase reference, and group 0 is the job's
    probe: Waveguide | None
    looks: Floats | None  # (n, 3): the way that the probe points

    def directions(self, point: Integers, component: Integers) -> Floats:
        """The unit vector of each of those components."""
        return np.eye(3)[component] if self.axes is None else self.axes[point, component]


def read_files(key: str, settings: NearFieldSettings) -> list[tuple[SampleFile, Scan]]:
    """The entries of `samples` or `validation` that are for the job's frequency, and their corrected scans."""
    entries = [e if isinstance(e, SampleFile) else SampleFile.model_construct(file=e) for e in getattr(settings, key)]
    files, points = [], 0
    for entry in entries:
        if _is_for(entry, settings.frequency):
            layout = Layout(
                columns=entry.columns,
                component=entry.component,
                position=entry.position,
                length_unit=entry.length_unit,
                order=entry.order,
            )
            scan = read_scan(entry.file, settings.length_unit, settings.wavelength, layout)
            files.append((entry, _corrected(scan, entry, settings.wavelength)))
            if (points := points + len(scan.points)) > MAX_POINTS:
                raise InputError(f"problem.{key}: the files hold over {MAX_POINTS:,} points, which is the limit.")
    if not files and key == "samples":
        listed = ", ".join(dict.fromkeys(f"{entry.frequency / 1e9:g}" for entry in entries if entry.frequency))
        raise InputError(
            f"problem.samples: no file is for {settings.frequency / 1e9:g} GHz. They are for {listed} GHz."
        )
    return files


def unused_files(settings: NearFieldSettings, frequencies: list[float]) -> list[str]:
    """A warning for each entry that is for none of the job's frequencies."""
    return [
        f"{entry.file} is not used: it is for {entry.frequency / 1e9:g} GHz, which is not a frequency of the job."
        for entry in (*settings.samples, *settings.validation)
        if isinstance(entry, SampleFile) and entry.frequency and not any(_is_for(entry, f) for f in frequencies)
    ]


def _is_for(entry: SampleFile, frequency: float) -> bool:
    return entry.frequency is None or math.isclose(entry.frequency, frequency, rel_tol=_SAME_FREQUENCY)


def join(files: list[tuple[SampleFile, Scan]], settings: NearFieldSettings) -> Samples:
    scans = [scan for _, scan in files]
    axes = None
    if any(scan.axes is not None for scan in scans):
        axes = np.concatenate([np.tile(np.eye(3), (len(s.points), 1, 1)) if s.axes is None else s.axes for s in scans])
    own = np.array([entry.phase == "unknown" and scan.has_phase for entry, scan in files])
    phaseless = np.array([not scan.has_phase for scan in scans])
    if (own | phaseless).all():
        own[np.argmax(own)] = False  # one file's phase must stand as the reference
    probe = _probe(settings)
    return Samples(
        np.concatenate([scan.points for scan in scans]),
        np.concatenate([scan.field for scan in scans]),
        axes,
        np.repeat(np.arange(len(scans)), [len(scan.points) for scan in scans]),
        [entry.file for entry, _ in files],
        phaseless,
        np.cumsum(own) * own,
        probe,
        np.concatenate([_looks(scan, settings) for scan in scans]) if probe else None,
    )


def digest(files: list[tuple[SampleFile, Scan]]) -> str:
    """Of the numbers read, and of any corrections."""
    corrections = (entry.model_dump(include=_CORRECTIONS, exclude_defaults=True) for entry, _ in files)
    parts = (scan.digest + (repr(given) if given else "") for (_, scan), given in zip(files, corrections, strict=True))
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def remarks(scan: Scan) -> list[str]:
    unused = f"{scan.table.path}: columns not used: {', '.join(map(quote, scan.table.ignored))}."
    return [*scan.warnings, *([unused] if scan.table.ignored else [])]


def _corrected(scan: Scan, entry: SampleFile, wavelength: float) -> Scan:
    if max(map(abs, entry.offset)) > 1e9 * wavelength:
        raise InputError(f"{entry.file}: its offset is beyond 1e9 wavelengths. Check frequency and length_unit.")
    field = scan.field * 10 ** (entry.gain_db / 20)
    field = np.abs(field) + 0j if entry.phase == "none" else field.conj() if entry.conjugate else field
    points = scan.points * entry.axis_scale + entry.offset
    has_phase, warnings = scan.has_phase and entry.phase != "none", list(scan.warnings)
    mirrored = np.less(entry.axis_scale, 0)
    if has_phase and mirrored.any() and (scan.axes is not None or not np.isnan(field[:, mirrored]).all()):
        warnings.append(
            f"{entry.file}: a negative axis_scale mirrors the positions, but not the field. If the file's component "
            "along that axis runs backwards too, change its sign, or the polarisation will be wrong."
        )
    return replace(scan, points=points, field=field, has_phase=has_phase, warnings=warnings)


def _probe(settings: NearFieldSettings) -> Waveguide | None:
    if settings.probe is None:
        return None
    broad, narrow = settings.probe.size
    if broad < narrow:
        raise InputError("problem.probe.size: give the broad side first.")
    if not 0.5 < broad / settings.wavelength <= 1.5:
        raise InputError(
            f"problem.probe.size: the broad side is {broad / settings.wavelength:.3g} wavelengths. A waveguide carries "
            "nothing below 0.5, and the limit is 1.5. Check frequency and length_unit."
        )
    return Waveguide(settings.wavelength, (broad, narrow))


def _looks(scan: Scan, settings: NearFieldSettings) -> Floats:
    """Across the scan's surface, to the side of the source."""
    measured = ~np.isnan(scan.field)
    axes = np.tile(np.eye(3), (len(scan.points), 1, 1)) if scan.axes is None else scan.axes
    flat = np.ptp(scan.points @ axes[0].T, axis=0) < 0.1 * settings.wavelength
    if scan.frame == "spherical" or (scan.frame == "cylindrical" and not flat[2]):
        normal = np.zeros(len(axes), dtype=np.int64)
    elif flat.sum() == 1:
        normal = np.full(len(axes), np.argmax(flat))
    else:
        scan.table.refuse(
            measured.sum(axis=1) == 1,
            "which way the probe points is not clear. With problem.probe, a file must be one plane, a cylinder or a "
            "sphere, or give just the two tangential components at each point.",
        )
        normal = np.argmin(measured, axis=1)
    rows = np.arange(len(axes))
    scan.table.refuse(
        measured[rows, normal], "a waveguide probe cannot measure the component along its axis. Remove problem.probe."
    )
    looks = axes[rows, normal]
    behind = np.sum(looks * (settings.source.center - scan.points), axis=1, keepdims=True) < 0
    return np.where(behind, -looks, looks)

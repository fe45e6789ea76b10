"""Turns the blocks that a reader found into one scan, in metres and V/m."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.formats.scans import names, phasors
from hpcopt.formats.scans.columns import frame_of
from hpcopt.formats.scans.positions import positions_of
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import Table


@dataclass(frozen=True)
class Scan:
    """`field` (n, 3) in V/m at `points` (n, 3) in metres. NaN marks a component that was not measured."""

    points: Floats
    field: Complexes
    table: Table
    digest: str
    frame: str  # of the components: (ex, ey, ez), cylindrical (erho, ephi, ez) or spherical (er, etheta, ephi)
    axes: Floats | None  # (n, 3, 3): axes[i, c] is the unit vector of component c at point i; None if Cartesian
    has_phase: bool  # if not, `field` holds amplitudes
    frequency: float | None  # Hz, if the file states it
    warnings: list[str]
    hint: str  # a sentence for the user whose points collide with the source


def assemble(request: Request, blocks: list[Block]) -> Scan:
    """Blocks whose frames differ become Cartesian. Only solvers write those, and with all three components."""
    scans = [_scan(request, block) for block in blocks]
    if len(scans) == 1:
        return scans[0]
    if len({scan.frame for scan in scans}) > 1:
        scans = [_cartesian(scan) for scan in scans]
    first = scans[0]
    return replace(
        first,
        points=np.concatenate([scan.points for scan in scans]),
        field=np.concatenate([scan.field for scan in scans]),
        table=replace(first.table, columns={}, units={}, lines=np.concatenate([scan.table.lines for scan in scans])),
        digest=hashlib.sha256("".join(scan.digest for scan in scans).encode()).hexdigest(),
        axes=None if first.axes is None else np.concatenate([s.axes for s in scans if s.axes is not None]),
        warnings=[warning for scan in scans for warning in scan.warnings],
    )


def _scan(request: Request, block: Block) -> Scan:
    table = phasors.with_settled_names(block.table)
    scales = {name: phasors.scale(table, name) for name in table.columns if names.is_field(name)}
    components = sorted({names.component_of(name) for name in scales})
    if request.layout.component and components != [request.layout.component]:
        raise request.error(f"the file names its components ({', '.join(components)}). Remove the key component.")
    frame = frame_of(components, table.columns)
    field = np.column_stack([phasors.phasor(table, component) for component in names.FRAMES[frame]])
    if np.isnan(field).all():
        raise request.error("every field cell is empty.")
    bare = [component for component in components if not phasors.has_phase(table, component)]
    if bare and bare != components:
        raise request.error(
            f"{bare[0]} has no phase, and other components have. Add the column {bare[0]}_deg, "
            "or split the file in two."
        )
    positions = positions_of(request, table)
    digest = positions.table.digest(scales | positions.scales)
    points, axes = positions.points(), positions.axes(frame, field)
    scan = Scan(points, field, table, digest, frame, axes, not bare, block.frequency, block.warnings, block.hint)
    return scan if block.placement is None else _placed(scan, block.placement)


def _placed(scan: Scan, placement: Floats) -> Scan:
    """From a local frame to the global one."""
    origin, u, v = placement
    u, normal = u / np.linalg.norm(u), np.cross(u, v) / np.linalg.norm(np.cross(u, v))
    rotation = np.array([u, np.cross(normal, u), normal])
    return replace(
        scan,
        points=origin + scan.points @ rotation,
        field=scan.field @ rotation if scan.axes is None else scan.field,
        axes=None if scan.axes is None else scan.axes @ rotation,
        digest=hashlib.sha256(scan.digest.encode() + (placement + 0.0).astype("<f8").tobytes()).hexdigest(),
    )


def _cartesian(scan: Scan) -> Scan:
    if scan.axes is None:
        return scan
    return replace(scan, field=np.einsum("nc,ncx->nx", scan.field, scan.axes), frame="cartesian", axes=None)

"""What every reader of scans is given, and what it hands back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hpcopt.arrays import Floats
from hpcopt.errors import InputError, quote, suggest
from hpcopt.formats import quantities
from hpcopt.formats.scans.names import ALL_COMPONENTS, LENGTHS
from hpcopt.formats.table import Table


@dataclass(frozen=True)
class Layout:
    """What a job says about a file that does not describe itself."""

    columns: Mapping[str, str | int] = field(default_factory=dict)  # our name: a heading, or a number from 1
    component: str | None = None  # of a field that the file does not name
    position: Mapping[str, float] = field(default_factory=dict)  # constant coordinates, in metres
    length_unit: str | None = None  # of this file's bare lengths
    order: str | None = None  # the coordinates along a grid's axes: with "yx", each row has one y


@dataclass(frozen=True)
class Request:
    """A file to read. `length_unit` is the job's; `wavelength` is in metres."""

    path: Path
    length_unit: str
    wavelength: float
    layout: Layout

    def __post_init__(self) -> None:
        layout = self.layout
        if layout.component not in (None, *ALL_COMPONENTS):
            raise self.error(f"component cannot be {quote(layout.component)}. {suggest('', ALL_COMPONENTS)}")
        for name, value in layout.position.items():
            if name not in LENGTHS:
                raise self.error(f"position cannot give {quote(name)}. {suggest('', LENGTHS)}")
            if not math.isfinite(value):
                raise self.error(f"position gives {name} as {value}, which is not a length.")
        try:
            quantities.length_unit(layout.length_unit or self.length_unit)
        except ValueError as error:
            raise self.error(f"length_unit: {error}") from None

    def error(self, reason: str, line: int | None = None) -> InputError:
        """An error that names the file, and the line if there is one."""
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {reason}")

    def refuse_keys(self, kind: str, *keys: str) -> None:
        """Refuse those keys of the layout, which mean nothing for this `kind` of file."""
        for key in keys:
            if getattr(self.layout, key):
                raise self.error(f"the key {key} does not apply to {kind}. Remove it.")


@dataclass(frozen=True)
class Block:
    """Samples at the job's frequency as the file has them, in columns that bear our names."""

    table: Table
    frequency: float | None = None  # Hz
    warnings: list[str] = field(default_factory=list)
    hint: str = ""
    placement: Floats | None = None  # (3, 3): the origin of a local frame, and vectors along its x and y

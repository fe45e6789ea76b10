"""Complex field components from a table's real columns."""

from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.errors import InputError, quote, suggest
from hpcopt.formats.scans import names
from hpcopt.formats.scans.positions import check_angles, radians_per
from hpcopt.formats.table import Table

_LARGEST = 1e100  # squares and their sums stay finite
_FORMS = (("re", "im"), ("abs", "deg"), ("db", "deg"), ("abs", "rad"), ("db", "rad"))
_UNITS = dict.fromkeys(("re", "im", "abs"), names.AMPLITUDE_UNITS) | {
    "db": names.LEVEL_UNITS,
    "deg": names.DEGREES,
    "rad": names.RADIANS,
}


def with_settled_names(table: Table) -> Table:
    """The table with each field column named by its form, which a row of units or the values may have shown."""
    renamed: dict[str, str] = {}
    for name in table.columns:
        new = names.settled(name, table.units.get(name, ""))
        component = names.component_of(new)
        if new.endswith("_phase"):
            radians_per(table, name, f"{component}_deg or {component}_rad")
            new = f"{component}_deg"
        if new == component and names.is_field(new):
            raise InputError(
                f"{table.path}: {name} is real, and may be an amplitude, a level or a real part. "
                f"Name it {name}_abs, {name}_db or {name}_re, in the file or in the key columns."
            )
        if new in renamed.values():
            raise InputError(f"{table.path}: there are two columns named {new}. Pick one in the key columns.")
        renamed[name] = new
    columns = {renamed[name]: column for name, column in table.columns.items()}
    return replace(table, columns=columns, units={renamed[name]: unit for name, unit in table.units.items()})


def scale(table: Table, name: str) -> float:
    """The size of the unit of a column whose name ends in its form, such as `_db` or `_deg`."""
    written, sizes = table.units.get(name, ""), _UNITS[name.partition("_")[2]]
    if names.plain_unit(written) not in sizes:
        raise InputError(f"{table.path}: column {name} cannot be in {quote(written)}. {suggest('', list(sizes)[1:])}")
    return sizes[names.plain_unit(written)]


def has_phase(table: Table, component: str) -> bool:
    """Whether the table has more of a component than its amplitude."""
    return bool(_parts(table, component) - {"abs", "db"})


def phasor(table: Table, component: str) -> Complexes:
    """One component from whichever columns give it; NaN where the file has none, and real where it has no phase."""
    has = _parts(table, component)
    if not has:
        return np.full(len(table.lines), complex(np.nan, np.nan))
    if not has_phase(table, component):
        return _amplitude(table, f"{component}_{min(has)}") * (1 + 0j)
    form = next((form for form in _FORMS if has >= set(form)), None)
    if form is None:
        found = " and ".join(f"{component}_{part}" for part in sorted(has))
        raise InputError(f"{table.path}: {found} is not enough. Give {component}_re and _im, or _abs or _db with _deg.")
    pair = [f"{component}_{part}" for part in form]
    first, second = (table.columns[name] for name in pair)
    table.refuse(np.isnan(first) != np.isnan(second), f"only one of {pair[0]} and {pair[1]} is given.")
    if form[0] == "re":
        table.refuse(np.maximum(np.abs(first), np.abs(second)) > _LARGEST, f"{component} is larger than {_LARGEST:g}.")
        return np.asarray(first * scale(table, pair[0]) + 1j * second * scale(table, pair[1]))
    table.refuse(np.isinf(second), f"{pair[1]} is infinite.")
    check_angles(table, pair[1])
    phase = second * scale(table, pair[1])
    phase = np.radians(phase) if form[1] == "deg" else phase
    return np.asarray(_amplitude(table, pair[0]) * (np.cos(phase) + 1j * np.sin(phase)))


def _parts(table: Table, component: str) -> set[str]:
    return {part for part in _UNITS if f"{component}_{part}" in table.columns}


def _amplitude(table: Table, name: str) -> Floats:
    values, component = table.columns[name], names.component_of(name)
    level = name.endswith("_db")
    table.refuse(values > (20 * np.log10(_LARGEST) if level else _LARGEST), f"{component} is larger than {_LARGEST:g}.")
    if not level:
        table.refuse(values < 0, f"{name} is negative. If it is in dB, name the column {component}_db.")
    return (10 ** (values / 20) if level else values) * scale(table, name)

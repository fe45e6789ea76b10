"""Scans held as named arrays: flat, or on grids whose axes have coordinate vectors or meshes."""

import itertools
import re
from collections.abc import Mapping

import numpy as np

from hpcopt.arrays import Array
from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Heading
from hpcopt.formats.scans import frequencies, names
from hpcopt.formats.scans.columns import Column, choose, column_map
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import MAX_BYTES, Table, check_row_count

MOST_ARRAYS = 1000
_MOST_AXES = 4
_AXIS_NAME = re.compile("frequency|freq|theta|phi|rho|[xyzrf]")


def check_size(request: Request, size: int, count: int = 0) -> None:
    """Refuse a file by what it declares, before any of that is unpacked."""
    if size > MAX_BYTES or count > MOST_ARRAYS:
        limit = f"{MAX_BYTES // 10**6} MB unpacked" if size > MAX_BYTES else f"{MOST_ARRAYS:,} arrays"
        raise request.error(f"it holds more than {limit}, which is the limit. Save only the arrays of the scan.")


def block_of(request: Request, stored: Mapping[str, Array]) -> Block:
    """`stored` holds a file's numeric arrays. A field of a struct is named "struct.field"."""
    if any(isinstance(target, int) for target in request.layout.columns.values()):
        raise request.error("arrays have names, not numbers. Give the names in the key columns.")
    if not stored:
        raise request.error("there is no array of numbers. Save the positions and the field as plain arrays.")
    keys = list(stored)
    chosen = choose(request, [Heading.of(key.rpartition(".")[2])._replace(text=key) for key in keys], None)
    arrays = {name: np.squeeze(stored[keys[column.place]]) for name, column in chosen.items()}
    labels = {name: quote(keys[column.place]) for name, column in chosen.items()}
    shape = _field_shape(request, arrays, labels)
    frequency = chosen.get("frequency")
    unused = [key for place, key in enumerate(keys) if all(place != column.place for column in chosen.values())]
    spans = _axes(request, {name: a.shape for name, a in arrays.items() if not names.is_field(name)}, shape, labels)
    for name, axes in spans.items():
        arrays[name] = arrays[name].reshape([size if axis in axes else 1 for axis, size in enumerate(shape)])

    keep, hertz, warnings = np.ones((), bool), None, []
    if frequency:
        try:
            keep, hertz = frequencies.matching(
                request.path, _real(arrays["frequency"]), frequency.unit, request.wavelength
            )
        except InputError as error:
            if spans["frequency"] or _is_surely_frequency(request, frequency, keys):
                raise
            warnings.append(f"{error} The samples are used, whatever {labels['frequency']} is.")
        del arrays["frequency"]
    keep = np.broadcast_to(keep, shape)
    check_row_count(request.path, int(keep.sum()))
    columns, units = {}, dict[str, str]()
    for name, array in arrays.items():
        for part, values in _parts(name, np.broadcast_to(array, shape)[keep]).items():
            if part in columns:
                raise request.error(f"two arrays give {part}. Pick one in the key columns.")
            columns[part] = values
            units |= {part: chosen[name].unit} if chosen[name].unit else {}
    return Block(Table(request.path, columns, units, unused, np.flatnonzero(keep) + 1, "sample"), hertz, warnings)


def _is_surely_frequency(request: Request, column: Column, keys: list[str]) -> bool:
    """A bare "f" may be anything."""
    mapped = any(name == "frequency" for name, _, _ in column_map(request))
    return mapped or keys[column.place].rpartition(".")[2].lower() != "f"


def _field_shape(request: Request, arrays: Mapping[str, Array], labels: Mapping[str, str]) -> tuple[int, ...]:
    first, *others = filter(names.is_field, arrays)
    shape = arrays[first].shape
    for name, array in arrays.items():
        if not array.size:
            raise request.error(f"{labels[name]} is empty.")
        if np.iscomplexobj(array) and name not in names.ALL_COMPONENTS:
            raise request.error(f'{labels[name]} is complex, and {name} is real. Give a complex field as "ex" or so.')
        if name in others and array.shape != shape:
            raise request.error(f"{labels[name]} has the shape {array.shape}, and {labels[first]} has {shape}.")
    if len(shape) > _MOST_AXES:
        raise request.error(f"{labels[first]} has {len(shape)} axes, and the limit is {_MOST_AXES}.")
    return shape


def _axes(
    request: Request, coordinates: Mapping[str, tuple[int, ...]], shape: tuple[int, ...], labels: Mapping[str, str]
) -> dict[str, tuple[int, ...]]:
    """The axes of the field that each coordinate runs along, where only one choice fits the shapes and `order`."""
    options = [
        [axes for axes in itertools.combinations(range(len(shape)), len(own)) if own == tuple(shape[a] for a in axes)]
        for own in coordinates.values()
    ]
    fits = [dict(zip(coordinates, choice, strict=True)) for choice in itertools.product(*options)]
    fits = [fit for fit in fits if _is_grid(fit, len(shape))]
    sizes = ", ".join(f"{labels[name]} {own}" for name, own in coordinates.items())
    if not fits:
        raise request.error(
            f"the field's shape {shape} does not fit {sizes}. Each coordinate must be one number, a vector along "
            "one axis, or an array of the field's shape."
        )
    order = _order(request, coordinates)
    for before, after in itertools.pairwise(name for name in order if coordinates.get(name)):
        fits = [fit for fit in fits if fit[before][0] <= fit[after][0]]
    if not fits:
        raise request.error(f"order is {quote(request.layout.order)}, but the field's shape is {shape}, with {sizes}.")
    if len(fits) > 1:
        spelled = [_spelled(fit) for fit in fits]
        raise request.error(
            f"the field's shape {shape} does not show which axis is which. Add the key order, with the coordinates "
            f'from the first axis to the last: "{spelled[0]}" or "{spelled[-1]}", for instance. '
            "meshgrid puts its second argument first; ndgrid keeps the order."
        )
    return fits[0]


def _is_grid(fit: Mapping[str, tuple[int, ...]], count: int) -> bool:
    """Every axis has a coordinate, and any two coordinates run along the same axes or along none in common."""
    spans = {axes for axes in fit.values() if axes}
    meshes = {axes for axes in spans if len(axes) > 1}
    frequency = fit.get("frequency", ())
    shared = len(frequency) == 1 < count and list(fit.values()).count(frequency) > 1
    return (
        {axis for axes in spans for axis in axes} == set(range(count))
        and not shared
        and not any(len(a) == len(b) for a, b in itertools.combinations(meshes, 2))
    )


def _order(request: Request, coordinates: Mapping[str, object]) -> list[str]:
    text = re.sub(r"[\s,]", "", (request.layout.order or "").lower())
    words = _AXIS_NAME.findall(text)
    other = {"f": "frequency", "freq": "frequency"} | ({"r": "rho"} if "rho" in coordinates else {})
    order = [other.get(word, word) for word in words]
    if "".join(words) != text or len(set(order)) < len(order) or set(order) - {*coordinates, *request.layout.position}:
        raise request.error(
            f"order is {quote(request.layout.order)}. Name each of {', '.join(coordinates)} once at most."
        )
    return order


def _spelled(fit: Mapping[str, tuple[int, ...]]) -> str:
    order = ["f" if name == "frequency" else name for name in sorted(fit, key=fit.__getitem__) if fit[name]]
    return ("," if any(len(name) > 1 for name in order) else "").join(order)


def _parts(name: str, values: Array) -> dict[str, Array]:
    if not np.iscomplexobj(values):
        return {name: _real(values)}
    missing = np.isnan(values)
    return {
        f"{name}_{part}": np.where(missing, np.nan, _real(v)) for part, v in (("re", values.real), ("im", values.imag))
    }


def _real(values: Array) -> Array:
    with np.errstate(all="ignore"):  # a long double may overflow, and a signalling NaN warns
        return np.asarray(values.astype(float) + 0.0)

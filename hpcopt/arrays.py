"""Names for the array types that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
NamedArrays = dict[str, Array]


def with_prefix(prefix: str, arrays: NamedArrays) -> NamedArrays:
    """The same arrays, named `prefix.name`."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: NamedArrays) -> NamedArrays:
    """The inverse of `with_prefix`; arrays with another prefix are left out."""
    return {name[len(prefix) + 1 :]: array for name, array in arrays.items() if name.startswith(f"{prefix}.")}

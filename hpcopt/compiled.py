"""numba kernels that compile on first use, and are cached wherever this user can write."""

import contextlib
import functools
import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from hpcopt.arrays import Floats

P = ParamSpec("P")
R = TypeVar("R")

# What vectorising a sum needs. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}
_CLEARANCE = 128  # doubles; a vector loop takes at most 32 at a time on today's processors
_KERNELS: list["Kernel[..., Any]"] = []
_UNREGISTERED: list[Callable[..., Any]] = []


class Kernel(Generic[P, R]):
    """A function compiled for fixed signatures. numba is imported only when one is needed."""

    def __init__(
        self, function: Callable[P, R], signatures: tuple[str, ...], reorder: bool, on_demand: bool = False
    ) -> None:
        self._function = function
        self._signatures = list(signatures)
        self._reorder = reorder
        if not on_demand:
            _KERNELS.append(self)

    def demand(self) -> None:
        """Have `compile_kernels` take it in."""
        if self not in _KERNELS:
            _KERNELS.append(self)

    @functools.cached_property
    def machine_code(self) -> Callable[P, R]:
        import numba.extending

        while _UNREGISTERED:
            options = {"error_model": "numpy", "fastmath": {"contract"}, "forceinline": True}
            numba.extending.register_jitable(**options)(_UNREGISTERED.pop())

        def build(cache: bool) -> Callable[P, R]:
            # numba compiles routines such as the complex product once, with the rounding rules of their first caller.
            # A kernel's bits would then depend on which others this process had compiled before it.
            with contextlib.suppress(ImportError, AttributeError):
                _context().cached_internal_func.clear()
            fastmath = _REORDER if self._reorder else False
            jit = numba.njit(self._signatures, cache=cache, error_model="numpy", fastmath=fastmath)
            built: Callable[P, R] = jit(self._function)
            return built

        try:
            return build(cache=True)
        except RuntimeError:  # neither the package nor the home folder is writable
            numba.config.CACHE_DIR = _private_folder()
        except OSError:  # the cache's disk is full
            return build(cache=False)
        try:
            return build(cache=True)
        except (RuntimeError, OSError):
            return build(cache=False)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.machine_code(*args, **kwargs)


def kernel(
    *signatures: str, reorder: bool = False, on_demand: bool = False
) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a kernel. `reorder` lets the compiler reorder sums, which changes their rounding.

    One that few jobs use is `on_demand`: `compile_kernels` leaves it out, unless a job demands it.
    """
    return lambda function: Kernel(function, signatures, reorder, on_demand)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function. numba's cache does not notice a change to it, unless they share a file."""
    _UNREGISTERED.append(function)
    return function


@inlined
def apart(size: int) -> Floats:
    """Zeros that no other array lies near, for a kernel to write where it reorders sums or calls inlined functions.

    A vector loop gives way to a scalar one when its arrays are closer than it strides, and that one rounds differently.
    With small arrays side by side, a kernel's bits would depend on the state of the heap.
    """
    zeros = np.empty(size + 2 * _CLEARANCE)[_CLEARANCE:-_CLEARANCE]
    zeros.fill(0.0)
    return zeros


def load_compiler() -> None:
    """The imports that loading a first kernel brings about. They touch no cache, so all ranks may do them at once."""
    with contextlib.suppress(ImportError, AttributeError):
        _context().refresh()


def compile_kernels() -> None:
    """Compile every kernel declared so far, or load it from the cache."""
    for declared in _KERNELS:
        _ = declared.machine_code


def _context() -> Any:
    """numba's code generator. It is not among its promises, so callers must do without it if it is gone."""
    from numba.core.registry import cpu_target

    return cpu_target.target_context


def _private_folder() -> str:
    """A lasting temporary folder, or "" if there is none. The cache holds code, so no one else may write there."""
    try:
        folder = Path(tempfile.gettempdir(), f"hpcopt-numba-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return ""
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return str(folder) if private else ""

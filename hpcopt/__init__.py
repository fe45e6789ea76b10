"""Island-model antenna optimisation on MPI clusters. The library interface is `minimize` and `InputError`."""

from typing import TYPE_CHECKING, Any

from hpcopt.errors import InputError

if TYPE_CHECKING:
    from hpcopt.job.minimize import minimize

__all__ = ["InputError", "minimize"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """`minimize` is imported on first use, so that the command line starts without NumPy."""
    if name == "minimize":
        from hpcopt.job.minimize import minimize

        return minimize
    raise AttributeError(f"module 'hpcopt' has no attribute {name!r}")

"""The cores and memory of this node, and how BLAS may use them."""

import contextlib
import ctypes
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_bytes() -> int:
    """The node's memory, or less where a container or a batch system has set a limit."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            root, name = (
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes") if controllers else ("/sys/fs/cgroup", "memory.max")
            )
            if controllers in ("", "memory"):
                for level in (Path(group), *Path(group).parents):
                    with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                        limits.append(int(Path(f"{root}{level}", name).read_text()))
    return min(limits)


def free_shared_bytes() -> int | None:
    """The room left for memory that ranks share, where the system has a limit of its own for that."""
    try:
        return shutil.disk_usage("/dev/shm").free
    except OSError:
        return None


def return_free_memory() -> None:
    """Hand freed heap back to the system. glibc would keep it, and the next stage's peak would stand on top of it."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def start_blas_with_one_thread() -> None:
    """Call before NumPy is imported. Otherwise NumPy and SciPy each start a thread a core, in every rank."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


@contextlib.contextmanager
def blas_threads(count: int) -> Iterator[None]:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(count, user_api="blas"):
        yield

"""Files that are either whole or absent: written aside, flushed to the disk, then renamed."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from hpcopt.errors import InputError

_PARTIAL = ".hpcopt-partial"


def aside(path: Path) -> Path:
    """A name to write `path` under. It is never used twice, since NFS clients cache what a name stands for."""
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{_PARTIAL}")


def remove_partials(folder: Path) -> None:
    """Clear away the writes that a crash cut short."""
    for partial in folder.glob(f".*{_PARTIAL}"):
        partial.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Have the disk hold a file's contents, or a folder's entries."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some network file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)


def claim_room(path: Path, size: int) -> None:
    """Have the disk set `size` bytes aside for a file, where the system can."""
    try:
        with path.open("ab") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
            raise


@contextlib.contextmanager
def writing(path: Path, partial: Path | None = None) -> Iterator[None]:
    """Turn a failure to write `path` into a message, and remove the partial file."""
    try:
        yield
    except OSError as error:
        if partial:
            with contextlib.suppress(OSError):
                partial.unlink()
        reason = os.strerror(error.errno) if error.errno else error.strerror or str(error)
        raise InputError(
            f"{path}: cannot be written: {reason}. What was saved before is unharmed. "
            "Free some space or mend the permissions and run the same command again, or choose another --out."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    partial = aside(path)
    with writing(path, partial):
        partial.write_bytes(content)
        flush(partial)
        partial.replace(path)
        flush(path.parent)

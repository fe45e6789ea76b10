"""One live run a folder.

The lock is the kernel's `flock`, which ends with its process however that dies, so it is never stale. Some cluster file
systems lack it, or keep it to one node. The holder therefore also rewrites the file every few seconds, and a holder
that `flock` cannot vouch for is watched: if it has stopped writing, it is dead.
"""

import contextlib
import fcntl
import itertools
import os
import socket
import threading
import time
from pathlib import Path

from hpcopt.errors import InputError

_BEAT_S = 2.0
_WATCH_S = 10.0
_DYING_S = 2.0  # a killed run may take a moment to let go
_RECORD_BYTES = 320


class FolderLock:
    def __init__(self, folder: Path) -> None:
        """Take the lock, or raise InputError."""
        self._path = folder / ".lock"
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._acquire()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._released = threading.Event()
        self._beat(0)
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with contextlib.suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _acquire(self) -> None:
        flocked = self._flock()
        record = self._record()
        if not record or (flocked and record[0] == socket.gethostname()):
            return
        deadline = time.monotonic() + _WATCH_S
        while time.monotonic() < deadline:
            time.sleep(_BEAT_S / 8)
            now = self._record()
            if not now:
                return
            if now != record:
                raise self._refusal()

    def _flock(self) -> bool:
        """False where the file system has no such locks."""
        deadline = time.monotonic() + _DYING_S
        while True:
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise self._refusal() from None
                time.sleep(0.05)
            except OSError:
                return False

    def _record(self) -> list[str]:
        """Host, process and beat. The file is opened anew because NFS refreshes its cache only then."""
        return self._path.read_text(errors="replace").split()

    def _refusal(self) -> InputError:
        record = self._record()
        who = f" (process {record[1]} on {record[0]})" if len(record) > 1 else ""
        return InputError(
            f"{self._path.parent}: another run is using this folder{who}. Stop it, or choose another --out."
        )

    def _beat(self, count: int) -> None:
        with contextlib.suppress(OSError):  # a full disk is reported by the writes that matter
            os.pwrite(
                self._descriptor, f"{socket.gethostname()} {os.getpid()} {count}".ljust(_RECORD_BYTES).encode(), 0
            )
            os.fsync(self._descriptor)

    def _keep_beating(self) -> None:
        for count in itertools.count(1):
            if self._released.wait(_BEAT_S):
                return
            self._beat(count)

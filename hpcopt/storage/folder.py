"""The names in a run folder, and the moves between them. Nothing here deletes a whole file that a user could want."""

import itertools
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from hpcopt.errors import InputError
from hpcopt.storage import atomic
from hpcopt.storage.lock import FolderLock

_MARK_WITHIN = 512  # bytes from the start of a file


def report_mark(name: str) -> str:
    """What a report's file says near its start. It has the name in it, so that a renamed copy is the user's."""
    return f"hpcopt report ({name})"


def is_report_file(path: Path) -> bool:
    """Whether hpcopt wrote this page or figure."""
    try:
        if path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            return os.fsencode(report_mark(path.name)) in file.read(_MARK_WITHIN)
    except OSError:
        return False


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.h5"

    @property
    def predecessor(self) -> Path:
        return self.path / "checkpoint.previous.h5"

    @property
    def result_h5(self) -> Path:
        return self.path / "result.h5"

    @property
    def result_json(self) -> Path:
        return self.path / "result.json"

    @property
    def timing(self) -> Path:
        return self.path / "timing.json"

    @property
    def operator(self) -> Path:
        return self.path / "operator.h5"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    def figure(self, name: str) -> Path:
        return self.path / f"report-{name}.png"

    def report_files(self) -> list[Path]:
        """The page and the figures that are there, and that hpcopt wrote."""
        return list(filter(is_report_file, [self.report, *sorted(self.path.glob(self.figure("*").name))]))

    def checkpoints(self) -> list[Path]:
        """Those that exist, newest first."""
        return [path for path in (self.checkpoint, self.predecessor) if path.exists()]

    def outputs(self, problem_files: Iterable[str]) -> list[Path]:
        """Every file that a run may write. Those that say whose folder it is come last.

        A report counts only beside the run that it describes: alone, it must not make the folder look taken.
        """
        owners = [self.result_h5, self.predecessor, self.checkpoint]
        report = self.report_files() if any(map(os.path.exists, [self.result_json, *owners])) else []
        return [*(self.path / name for name in problem_files), self.result_json, self.timing, *report, *owners]

    def claim(self) -> FolderLock:
        """Make the folder if need be, and lock it."""
        with atomic.writing(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise InputError(f"{self.path}: this is a file, not a folder. Choose another --out.")
            self.path.mkdir(parents=True, exist_ok=True)
            lock = FolderLock(self.path)
            try:
                atomic.remove_partials(self.path)
                probe = atomic.aside(self.checkpoint)
                probe.write_bytes(b"\0")  # an unwritable folder should not wait for the first checkpoint to show
                probe.unlink()
            except OSError:
                lock.release()
                raise
        return lock

    def set_aside(self, paths: Iterable[Path], label: str = "set-aside") -> Path | None:
        """Move those of `paths` that exist into a new numbered subfolder, and return it."""
        present = [path for path in paths if path.exists() or path.is_symlink()]
        if not present:
            return None
        shelf = next(p for number in itertools.count(1) if not (p := self.path / f"{label}-{number}").exists())
        with atomic.writing(shelf):
            shelf.mkdir()
            for path in present:
                path.rename(shelf / path.name)
        return shelf

    def install_checkpoint(self, whole: Path) -> None:
        """A crash between the two renames leaves the predecessor, which is then the newest checkpoint there is."""
        if self.checkpoint.exists():
            self.checkpoint.replace(self.predecessor)
        whole.replace(self.checkpoint)
        atomic.flush(self.path)

"""The `command` problem."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InputError, quote
from hpcopt.problems.base import Analysis, Metrics
from hpcopt.problems.bounded import Bounded
from hpcopt.problems.command import template
from hpcopt.problems.command.numbers import LAST_NUMBER, compile_pattern, last_match
from hpcopt.problems.command.process import run_solver
from hpcopt.problems.command.settings import CommandSettings

MAX_OUTPUT_BYTES = 50_000_000  # only so much of its end is read
_MAX_LOG_BYTES = 10_000_000
_STDERR_BYTES = 500


def _never() -> bool:
    return False


class Command(Bounded[CommandSettings]):
    """Each design is written into a template, in a scratch folder of its own. A failure is NaN, and is logged."""

    settings_type = CommandSettings
    file_names = (*Bounded.file_names, "best-input.txt")
    log_names = ("failures.log",)
    pointwise = True
    block_size = 1
    evaluations_a_variable = 200
    epoch = 50

    def __init__(self, settings: CommandSettings) -> None:
        super().__init__(settings)
        self._patterns = {name: compile_pattern(p) for name, p in (settings.metrics or {"value": LAST_NUMBER}).items()}
        self.metric_names = tuple(self._patterns)
        self.default_objective = self.metric_names[0], False
        self._program = self._find_program()
        self._template, self._encoding = template.read(settings.template) if settings.template else ("", "utf-8")
        self._input = settings.input or (settings.template.name if settings.template else "")
        self._files = self._find_files()
        self._check_variables_are_used()
        if settings.scratch and not os.access(settings.scratch, os.W_OK):
            raise InputError(f"problem.scratch: {settings.scratch} is not a folder that can be written.")
        sha = hashlib.sha256(self._template.encode())
        own = {"": Path(self._program)} if Path(self._program).is_relative_to(settings.folder.resolve()) else {}
        for name, path in sorted((self._files | own).items()):
            try:
                with path.open("rb") as file:
                    sha.update(name.encode() + hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        self.digest = sha.hexdigest()
        self.attach(None, _never)

    def describe(self) -> dict[str, str]:
        return {"Solver": self._program, "Metrics": ", ".join(self.metric_names)} | super().describe()

    def input_files(self) -> list[Path]:
        return [*super().input_files(), *self._files.values()]

    def attach(self, folder: Path | None, signalled: Callable[[], bool]) -> None:
        self._log = folder.absolute() / self.log_names[0] if folder else None
        self._signalled = signalled

    def evaluate(self, x: Floats) -> Metrics:
        return dict(zip(self.metric_names, np.array([self._run(point) for point in x]).T, strict=True))

    def outline(self, x: Floats) -> Analysis:
        outline = super().outline(x)
        deck = {"best-input.txt": self._deck(self._values(x))} if self._input else {}
        return replace(outline, files=outline.files | deck)

    def analyse(self, x: Floats) -> Analysis:
        """Runs the solver once more."""
        return replace(self.outline(x), metrics=dict(zip(self.metric_names, self._run(x), strict=True)))

    def _find_program(self) -> str:
        name = self.settings.command[0]
        beside = self.settings.folder / name
        found = shutil.which(name) if "/" not in name else None
        if found or (beside.is_file() and os.access(beside, os.X_OK)):
            program = os.path.abspath(found) if found else str(beside.parent.resolve() / beside.name)
            with contextlib.suppress(OSError), open(program, "rb") as file:
                if (first := file.readline(300)).startswith(b"#!") and first.endswith(b"\r\n"):
                    raise InputError(f"{program}: the script has Windows line ends. Save it with Unix ones.")
            return program
        fault = "is not executable" if beside.is_file() else "is neither on the path nor beside the job file"
        raise InputError(f"problem.command: the program {quote(name)} {fault}.")

    def _find_files(self) -> dict[str, Path]:
        """Those listed, and those beside the job file that the command names, by their names in the scratch folder."""
        settings = self.settings
        named = {word: settings.folder / word for word in settings.command[1:] if not word.startswith(("/", ".."))}
        files = {name: path for name, path in named.items() if os.path.isfile(path) and "/../" not in name}
        for path in settings.files:
            inside = path.is_relative_to(settings.folder) and ".." not in path.relative_to(settings.folder).parts
            name = str(path.relative_to(settings.folder)) if inside else path.name
            if files.setdefault(name, path) != path:
                raise InputError(f"problem.files: {files[name]} and {path} would both be called {name}.")
        return {name: path for name, path in files.items() if name not in (self._input, settings.output)}

    def _check_variables_are_used(self) -> None:
        samples = self._values(self.space.snap(self.space.lower))
        used = template.check(self._template, samples, str(self.settings.template))
        for word in self.settings.command[1:]:
            used |= template.check(word, samples, "problem.command")
        unused = [name for name, free in zip(self.names, self.space.free, strict=True) if free and name not in used]
        if unused:
            raise InputError(
                f"problem: neither the template nor the command has {{{{{unused[0]}}}}}, so it has no effect."
            )

    def _values(self, x: Floats) -> dict[str, float]:
        return {
            n: int(v) if whole else v for n, v, whole in zip(self.names, x.tolist(), self.space.integer, strict=True)
        }

    def _run(self, x: Floats) -> list[float]:
        settings, values = self.settings, self._values(x)
        words = [self._program, *(template.fill(word, values) for word in settings.command[1:])]
        with contextlib.ExitStack() as stack:
            try:
                scratch = tempfile.TemporaryDirectory(
                    prefix="hpcopt-", dir=settings.scratch, ignore_cleanup_errors=True
                )
                folder = Path(stack.enter_context(scratch))
                out, err = (stack.enter_context(tempfile.TemporaryFile(dir=folder)) for _ in range(2))
                self._furnish(folder, values)
            except OSError as error:
                raise InputError(f"A scratch folder cannot be made: {error}. Set problem.scratch.") from None
            fault = run_solver(words, folder, out, err, settings.timeout, self._signalled)
            metrics = [math.nan] * len(self._patterns)
            if not fault:
                try:
                    text = _tail(stack.enter_context((folder / settings.output).open("rb")) if settings.output else out)
                    metrics = [last_match(pattern, text) for pattern in self._patterns.values()]
                    lacking = [name for name, m in zip(self.metric_names, metrics, strict=True) if not math.isfinite(m)]
                    fault = f"its output gives no finite {', '.join(lacking)}" if lacking else ""
                except OSError as error:
                    fault = f"its output {settings.output} cannot be read: {error.strerror}"
            if fault:
                self._record({"failure": fault, "variables": values, "stderr": _tail(err, _STDERR_BYTES)})
            return metrics

    def _deck(self, values: dict[str, float]) -> bytes:
        return template.fill(self._template, values).encode(self._encoding)

    def _furnish(self, folder: Path, values: dict[str, float]) -> None:
        for name in filter(None, (*self._files, self._input)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self._files.items():
            shutil.copy(path, folder / name)
        if self._input:
            (folder / self._input).write_bytes(self._deck(values))

    def _record(self, failure: dict[str, object]) -> None:
        """One line of JSON, in one write, since all ranks append to the same file."""
        if self._log:
            with contextlib.suppress(OSError), self._log.open("ab", buffering=0) as log:
                if log.tell() < _MAX_LOG_BYTES:
                    log.write(f"{json.dumps(failure)}\n".encode())


def _tail(file: IO[bytes], count: int = MAX_OUTPUT_BYTES) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - count, 0))
    return file.read().decode("utf-8", errors="replace").replace("\r\n", "\n")

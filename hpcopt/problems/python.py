"""`kind = "python"`: the user's own function. Loading such a job runs the user's code."""

import ast
import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.errors import InputError, quote, suggest
from hpcopt.problems.base import Analysis, Metrics, Smooth, Team
from hpcopt.problems.bounded import Bounded, BoundedSettings
from hpcopt.schema import Count, find_file

Function = Callable[[Floats], Any]


def _reference(value: Any, info: ValidationInfo) -> str:
    file, _, name = value.rpartition(":") if isinstance(value, str) else ("", "", "")
    if not file or not name.isidentifier():
        raise ValueError(f'{quote(value)} does not name a function. Write "file.py:name".')
    return f"{find_file(file, info)}:{name}"


Reference = Annotated[str, BeforeValidator(_reference)]


class CallableSettings(BoundedSettings):
    batch: bool = False
    batch_size: Count = 256


class PythonSettings(CallableSettings):
    free_keys = ("function", "gradient")

    function: Reference
    gradient: Reference | None = None


class Callables(Bounded[Any]):
    """A function of one point (d,), or with `batch` of many (n, d), that returns a number or a dict of metrics."""

    evaluations_a_variable = 2000

    def __init__(self, settings: CallableSettings, function: Function, gradient: Function | None = None) -> None:
        super().__init__(settings)
        self._function, self._gradient = function, gradient
        self.pointwise, self.block_size = not settings.batch, settings.batch_size

    def watch(self, metrics: list[str]) -> None:
        self.metric_names = tuple(dict.fromkeys(metrics))

    def evaluate(self, x: Floats) -> Metrics:
        x = x.copy()  # the function may change its argument
        if self.settings.batch:
            returned = self._function(x)
            return {name: self._metric(returned, name, len(x)) for name in self.metric_names}
        # Each result is read at once, since the function may reuse the object that it returns.
        rows = np.empty((len(x), len(self.metric_names)))
        plain = self.metric_names == ("value",)
        for row, point in zip(rows, x, strict=True):
            returned = self._function(point)
            quick = plain and isinstance(returned, float)
            row[:] = returned if quick else [self._metric(returned, name, 1)[0] for name in self.metric_names]
        return dict(zip(self.metric_names, rows.T, strict=True))

    def smooth(self, metric: str, maximize: bool) -> Smooth | None:
        gradient, sign = self._gradient, -1 if maximize else 1
        if gradient is None:
            return None

        def descend(x: Floats) -> tuple[Metrics, float, Floats]:
            metrics = self.evaluate(x[None])
            slope = _numbers(gradient(x.copy()), len(x), "the gradient")
            return metrics, sign * float(metrics[metric][0]), sign * slope

        return descend

    def analyse(self, x: Floats) -> Analysis:
        """Calls the function once more, for the metrics that the search did not watch."""
        returned = self._function(x[None].copy() if self.settings.batch else x.copy())
        others = [name for name in returned if isinstance(name, str)] if isinstance(returned, Mapping) else []
        others = [name for name in others if name.isidentifier() and _is_one_number(returned[name])]
        metrics = {name: float(self._metric(returned, name, 1)[0]) for name in (*self.metric_names, *others)}
        return replace(self.outline(x), metrics=metrics)

    @staticmethod
    def _metric(returned: Any, name: str, count: int) -> Floats:
        if _is_one_number(returned) and not np.isfinite(returned):  # a failure, whatever the metrics are called
            return np.full(count, np.nan)
        metrics = returned if isinstance(returned, Mapping) else {"value": returned}
        if name not in metrics:
            raise InputError(
                f"The function returned no metric {quote(name)}. Name one of its own as the objective, and in any "
                f"constraints. {suggest(name, map(str, metrics))}"
            )
        return _numbers(metrics[name], count, "the function" if name == "value" else f"the function's {name}")


class PythonFunction(Callables):
    settings_type = PythonSettings

    def __init__(self, settings: PythonSettings) -> None:
        self._references = [reference for reference in (settings.function, settings.gradient) if reference]
        for path in self.input_files():
            sys.modules.pop(_module_name(path), None)  # a study's runs must not share the module's state
        super().__init__(settings, *map(_load, self._references))  # type: ignore[call-arg]
        # Comments and layout may change between starts; the code may not.
        code = [(ast.unparse(ast.parse(path.read_bytes())), name) for path, name in map(_split, self._references)]
        self.digest = hashlib.sha256(repr(code).encode()).hexdigest()

    def describe(self) -> dict[str, str]:
        return {"Function": self.settings.function} | super().describe()

    def input_files(self) -> list[Path]:
        return [_split(reference)[0] for reference in self._references]

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        """Each rank imports the file for itself."""
        self._function = _load(self.settings.function)
        self._gradient = _load(self.settings.gradient) if self.settings.gradient else None

    def __getstate__(self) -> dict[str, Any]:
        """The functions may not be picklable. Until `prepare`, it only matters whether there is a gradient."""
        return self.__dict__ | {"_function": None, "_gradient": self._gradient and np.zeros_like}


def _is_one_number(value: Any) -> bool:
    return (
        isinstance(value, int | float | np.generic | np.ndarray)
        and np.size(value) == 1
        and np.asarray(value).dtype.kind in "biuf"
    )


def _numbers(value: Any, count: int, what: str) -> Floats:
    try:
        numbers = np.asarray(value)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "biuf" or numbers.size != count:
        found = f"shape {numbers.shape} of {numbers.dtype}" if numbers.ndim else quote(repr(value))
        raise InputError(f"Expected {count} real number{'s' * (count > 1)} from {what}, but got {found}.")
    return numbers.astype(np.float64).reshape(count)


def _split(reference: str) -> tuple[Path, str]:
    file, _, name = reference.rpartition(":")
    return Path(file), name


def _module_name(path: Path) -> str:
    return f"hpcopt_user_{hashlib.sha256(bytes(path)).hexdigest()[:16]}"


def _load(reference: str) -> Function:
    """Import the file once, with its folder on the path so that it can import its neighbours."""
    path, name = _split(reference)
    key = _module_name(path)
    if key not in sys.modules:
        spec = importlib.util.spec_from_file_location(key, path)
        if spec is None or spec.loader is None:
            raise InputError(f"{path}: this is not a Python file. Its name must end in .py.")
        sys.path += [] if str(path.parent) in sys.path else [str(path.parent)]
        sys.modules[key] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[key])
        except (Exception, SystemExit) as error:
            del sys.modules[key]
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            where = f", line {lines[-1]}" if lines else ""
            raise InputError(f"{path}{where}: importing it raised {type(error).__name__}: {error}") from None
    function = getattr(sys.modules[key], name, None)
    if not callable(function):
        functions = [n for n, value in vars(sys.modules[key]).items() if callable(value) and not n.startswith("_")]
        raise InputError(f"{path}: there is no function {quote(name)}. {suggest(name, functions) * bool(functions)}")
    found: Function = function
    return found

"""Tells one call of `minimize` from another, so that a folder does not answer for the wrong function."""

import ast
import functools
import hashlib
import inspect
import textwrap
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def fingerprint(function: Callable[..., Any], args: tuple[Any, ...]) -> str:
    """Of the function's source, and of the numbers, text and arrays among its arguments. Globals are not seen."""
    return hashlib.sha256(repr([_describe(function), _describe(args)]).encode()).hexdigest()


def _describe(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return value
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, Mapping):
        return [_describe(item) for item in value.items()]
    if isinstance(value, functools.partial):
        return _describe([value.func, value.args, value.keywords])
    if not inspect.isroutine(value):
        return type(value).__qualname__
    # A lambda's source is the whole line that it stands on, which may also hold the limits that are free to change.
    if isinstance(value, types.FunctionType) and value.__name__ == "<lambda>":
        return value.__code__.co_names, _describe(value.__code__.co_consts)
    try:
        return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(value))))
    except (OSError, TypeError, SyntaxError):
        return value.__name__

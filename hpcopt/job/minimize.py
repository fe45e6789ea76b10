"""The library interface."""

import secrets
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from hpcopt.errors import BAD_INPUT, INTERNAL_ERROR, InputError
from hpcopt.formats.keys import flatten
from hpcopt.islands.clock import Clock
from hpcopt.job.document import Document
from hpcopt.job.fingerprint import fingerprint
from hpcopt.job.load import Job, assemble, validate
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel import launcher
from hpcopt.parallel.connect import connect
from hpcopt.parallel.world import World
from hpcopt.problems.python import Callables, CallableSettings

_MESSAGES = {
    "evaluations": "The evaluations or generations are spent.",
    "target": "The target was reached.",
    "stall": "The search stalled.",
    "spread": "The populations converged.",
    "wall_time": "The time ran out.",
}


def minimize(
    fun: Callable[..., Any],
    bounds: Bounds | ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    x0: ArrayLike | None = None,
    jac: Callable[..., ArrayLike] | None = None,
    integrality: ArrayLike | None = None,
    batch: bool = False,
    maxfev: int | None = None,
    target: float | None = None,
    seed: int | None = 1,
    islands: int | None = None,
    algorithms: str | Sequence[str | Mapping[str, Any]] | None = None,
    polish: bool = True,
    options: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
) -> OptimizeResult:
    """Search a box for the global minimum of `fun(x, *args)`.

    Under mpirun, every rank makes the same call and gets the same result.

    Args:
        fun: Takes shape (d,) and returns a number, or a dict of named metrics. NaN marks a failure.
        bounds: A (lower, upper) pair for each variable, or scipy's `Bounds`. All must be finite.
        x0: A point to include at the start.
        jac: The gradient of the objective at one point. The polish and memetic islands use it.
        integrality: True for each variable that must be whole.
        batch: `fun` takes shape (n, d), a design a row, and returns n values.
        maxfev: The most evaluations, over all ranks: the job key stop.evaluations. The default is 2,000 a variable.
        target: Stop at this value.
        seed: None draws a new one.
        islands: The default is one a rank, and at least 4. Set it for the same bits on any number of ranks.
        algorithms: As in a job file. The default suits the problem.
        options: Any other keys of a job file, dotted: {"stop.stall": 5000, "objective.require": ["area <= 2"]}.
        out: A run folder. The search is then checkpointed, and the same call resumes it. Other source code of `fun`
            or other `args` are refused there, but a change in a global variable goes unseen.

    Returns:
        `x`, `fun`, `nfev`, `nit` (epochs), `nfail`, `feasible`, `success` and `message`. It is a success if the
        design is feasible, the time did not run out, and any target was reached.

    Raises:
        InputError: A ValueError that names the argument at fault. With several ranks, an exception from `fun` is
            printed and ends them all, since the others could not go on.
    """
    clock = Clock(time.monotonic(), lambda: False)
    keys = _problem_keys(bounds, x0, integrality) | {
        "problem.batch": batch,
        "stop.evaluations": maxfev,
        "stop.target": target,
        "search.islands": islands,
        "search.algorithms": algorithms,
        "search.polish": polish,
    }
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    if not callable(fun) or not (callable(jac) or jac is None or jac is False):
        raise InputError("minimize: fun must be a function, and jac another function or None.")
    world = World() if launcher.detect().size == 1 else connect()
    keys["seed"] = world.broadcast(secrets.randbits(63)) if seed is None else seed
    keys |= flatten(_plain(options or {}))
    job = _job(keys, lambda x: fun(x, *args), (lambda x: jac(x, *args)) if callable(jac) else None)
    job.problem.digest = fingerprint(fun, args) if out else ""
    try:
        outcome = run(world, job, Path(out) if out else None, clock, Reporter())
    except BaseException as error:
        if world.size == 1 or error is world.agreed_error:
            raise
        world.fail(traceback.format_exc(), BAD_INPUT if isinstance(error, InputError) else INTERNAL_ERROR)
    found, value = outcome.found, outcome.metrics[job.objective.metric]
    return OptimizeResult(
        x=found.x,
        fun=value,
        nfev=found.evaluations,
        nit=found.epochs,
        nfail=found.failed_evaluations,
        feasible=outcome.feasible,
        success=outcome.feasible and not outcome.interrupted and outcome.target_reached is not False,
        message=" ".join([_MESSAGES[found.ending], *outcome.warnings]),
    )


class _Library(Callables):
    """The caller counts its evaluations, so the winner is not evaluated again."""

    analyse = Callables.outline


def _problem_keys(bounds: Any, x0: ArrayLike | None, integrality: ArrayLike | None) -> dict[str, Any]:
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if isinstance(bounds, Bounds) else np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError("minimize: bounds must be a (lower, upper) pair for each variable, or scipy's Bounds.")
    return {
        "problem.kind": "python",
        "problem.lower": pairs[:, 0],
        "problem.upper": pairs[:, 1],
        "problem.variables": np.size(x0) if len(pairs) == 1 and x0 is not None else None,
        "problem.start": x0,
        "problem.integer": None if integrality is None else np.asarray(integrality, dtype=bool),
    }


def _job(keys: dict[str, Any], function: Callable[..., Any], gradient: Callable[..., Any] | None) -> Job:
    document = Document(Path("minimize"), "", {})
    for key, value in keys.items():
        if value is not None:
            document.put(key, _plain(value))
    settings = validate(document, CallableSettings)
    assert isinstance(settings.problem, CallableSettings)
    return assemble(document, settings, _Library(settings.problem, function, gradient))


def _plain(value: Any) -> Any:
    """As TOML would have given it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PathLike) else value

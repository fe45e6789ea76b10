"""Which algorithm each island runs, and with what options."""

from pydantic import ValidationError

from hpcopt.algorithms import ALGORITHMS
from hpcopt.algorithms.base import Options
from hpcopt.errors import quote, suggest
from hpcopt.job.load import Job
from hpcopt.job.messages import explain
from hpcopt.job.mix import Entry, default_mix


def entries(job: Job) -> list[Entry]:
    if job.settings.search.algorithms:
        return job.settings.search.algorithms
    if job.problem.mix:
        return list(job.problem.mix)
    if job.differentiable and job.problem.hopping:
        return ["basin-hopping"]
    return default_mix(job.problem.demand().variables, job.differentiable)


def resolve(job: Job) -> list[tuple[str, Options]]:
    """An entry is a name, or a table with a name and options that override those of `[search.<name>]`."""
    resolved = []
    for number, entry in enumerate(entries(job), start=1):
        place = f"search.algorithms[{number}]"
        own = {"name": entry} if isinstance(entry, str) else dict(entry)
        name = own.pop("name", None)
        if not isinstance(name, str) or name not in ALGORITHMS:
            fault = "the table needs a name." if name is None else f"{quote(name)} is not an algorithm."
            raise job.error(place, f"{fault} {suggest(str(name or ''), ALGORITHMS)}")
        options = job.settings.search.options(name)
        usual = {}
        if name == "basin-hopping":
            if not job.differentiable:
                raise job.error(place, f"basin-hopping needs a gradient, and there is none to {job.objective}.")
            usual = dict(job.problem.hopping)
        try:
            options = type(options).model_validate(usual | options.model_dump(exclude_unset=True) | own)
            options.check(job.problem.demand().variables)
        except ValidationError as error:
            key, reason = explain(error, type(options))
            raise job.error(f"{place}.{key}".rstrip("."), reason) from None
        except ValueError as error:
            raise job.error(place if own else f"search.{name}", str(error)) from None
        resolved.append((name, options))
    return resolved

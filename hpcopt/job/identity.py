"""Whether a run folder holds this job."""

import json
from pathlib import Path
from typing import Any

from hpcopt.algorithms import ALGORITHMS
from hpcopt.errors import InputError
from hpcopt.formats.keys import flatten
from hpcopt.job.islands import entries
from hpcopt.job.load import Job
from hpcopt.job.plan import Plan
from hpcopt.storage.hdf5 import Header

FRESH = "Choose another --out, or add --fresh to set the old run aside."
# These decide where a search begins or ends, and not the course between.
_FREE = ("stop.", "checkpoint.", "search.polish", "search.start_from")


def make_header(job: Job, plan: Plan) -> Header:
    resolved = job.settings.model_dump(mode="json")
    objective, search = job.objective, resolved["search"]
    resolved["objective"] |= {"minimize": None, "maximize": None}
    resolved["objective"]["maximize" if objective.maximize else "minimize"] = objective.metric
    if plan.search:
        layout = plan.search.layout
        search |= {"method": plan.method, "islands": len(layout.algorithms), "algorithms": entries(job)}
        resolved["migration"] |= {"interval": layout.interval, "topology": layout.migration.topology}
        resolved["search"] = {k: v for k, v in search.items() if k not in ALGORITHMS or k in layout.algorithms}
        resolved["stop"]["evaluations"] = plan.search.limits.evaluations
    else:
        resolved = {
            "problem": resolved["problem"],
            "objective": resolved["objective"],
            "search": {"method": plan.method},
        }
    return Header(resolved, sorted(dict(flatten(job.document.tables))), job.problem.digest)


def check_same_job(folder: Path, old: Header, new: Header, job: Job, mend: str = FRESH) -> None:
    """Refuse a folder that holds another job, naming the difference."""
    free = (*_FREE, *(f"problem.{key}" for key in job.settings.problem.free_keys))
    was, now = dict(flatten(old.job)), dict(flatten(new.job))
    # A key that the old run lacks is one that its version did not have, and matters only if it is set now.
    changed = [
        key
        for key, value in now.items()
        if not key.startswith(free) and (was[key] != value if key in was else key in new.given)
    ]
    for decisive in ("problem.kind", "search.method"):
        changed = [decisive] if decisive in changed else changed
    if changed == ["search.method"] and now["search.method"] == "evaluate":
        raise InputError(f"{folder} holds a run, which hpcopt evaluate would overwrite. {mend}")
    if changed:
        changed.sort(key=lambda key: key not in was)
        told = "; ".join(f"{key} was {_shown(was.get(key))} and is now {_shown(now[key])}" for key in changed[:3])
        more = f"; and {len(changed) - 3} more" if len(changed) > 3 else ""
        raise InputError(f"{folder} holds a different job: {told}{more}. {mend}")
    if old.digest != new.digest:
        raise InputError(f"{folder} holds a run on other input data: the files that it reads have changed. {mend}")


def _shown(value: Any) -> str:
    return "unset" if value is None else json.dumps(value)

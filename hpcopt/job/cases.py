"""Named variants of a job: the tables `[cases.NAME]`, of which the key `case` picks one."""

from collections.abc import Callable
from typing import Any

from hpcopt.errors import InputError, quote, suggest


def take_cases(tables: dict[str, Any], where: Callable[[str], str]) -> dict[str, dict[str, Any]]:
    """Remove them from a job's tables."""
    cases = tables.pop("cases", {})
    if not isinstance(cases, dict) or not all(isinstance(case, dict) for case in cases.values()):
        raise InputError(f"{where('cases')}: each case is a table, such as [cases.small], of the keys that it changes.")
    for name in cases:
        if not (name.replace("-", "").replace("_", "").isalnum() and name[0].isalpha()) or name in ("true", "false"):
            raise InputError(
                f"{where('cases')}: {quote(name)} must begin with a letter, and hold only letters, digits, - and _."
            )
    return cases


def choose(cases: dict[str, dict[str, Any]], name: Any, where: Callable[[str], str]) -> dict[str, Any]:
    """The keys that the case of that name changes. With no name, it is the first."""
    if name is None:
        return next(iter(cases.values()), {})
    if not isinstance(name, str) or name not in cases:
        offer = suggest(str(name), cases) if cases else "The job has no [cases] tables."
        raise InputError(f"{where('case')}: {quote(name)} is not a case. {offer}")
    return cases[name]

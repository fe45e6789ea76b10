"""pydantic's findings as one sentence for the user."""

import typing
from typing import Any

from pydantic import BaseModel, ValidationError

from hpcopt.errors import quote, suggest

_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list, in [brackets]",
    "model_type": "a table",
    "greater_than": "more than {gt:,}",
    "greater_than_equal": "at least {ge:,}",
    "less_than": "less than {lt:,}",
    "less_than_equal": "at most {le:,}",
}


def explain(error: ValidationError, model: type[BaseModel]) -> tuple[str, str]:
    """The dotted key at fault, and what is wrong. An unknown key comes first, as it often explains a missing one."""
    finding = min(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    place, kind, value, context = finding["loc"], finding["type"], finding["input"], finding.get("ctx", {})
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if kind == "extra_forbidden":
        return key, f"unknown key. {_offer(model, [part for part in place if isinstance(part, str)])}"
    if kind == "missing":
        return key, "this key is required."
    if kind == "value_error":
        return key, "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(context["error"]))
    if kind == "literal_error":
        choices = [choice.strip(" '") for choice in context["expected"].replace(" or ", ",").split(",")]
        return key, f"{quote(value)} is not a choice. {suggest(str(value), choices)}"
    if kind in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        return key, f"the list must have {bound}, and has {context['actual_length']}."
    if kind in _EXPECTED:
        return key, f"it must be {_EXPECTED[kind].format(**context).removesuffix('.0')}, not {_shown(value)}."
    return key, f"{finding['msg']}."


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return quote(value) if isinstance(value, str) else str(value)[:40]


def _offer(model: type[BaseModel], place: list[str]) -> str:
    """A near name in the same table, or else the same name in another."""
    keys = known_keys(model)
    table = "".join(f"{part}." for part in place[:-1])
    siblings = [key.removeprefix(table) for key in keys if key.startswith(table) and "." not in key.removeprefix(table)]
    elsewhere = [key for key in keys if key.rpartition(".")[2] == place[-1]]
    offer = suggest(place[-1], siblings)
    if elsewhere and not offer.startswith("Did"):
        return f"Did you mean {' or '.join(map(quote, elsewhere))}?"
    return offer


def known_keys(model: type[BaseModel], prefix: str = "") -> list[str]:
    """The dotted names of all a model's keys and tables."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for kind in _models(field.annotation):
            keys += known_keys(kind, f"{prefix}{name}.")
    return keys


def _models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in _models(argument)]

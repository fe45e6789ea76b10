"""A job file as TOML, with the command line's changes, and where each key was written."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hpcopt.errors import InputError, quote, suggest
from hpcopt.examples import examples
from hpcopt.formats import toml
from hpcopt.formats.keys import flatten
from hpcopt.formats.text import read_text
from hpcopt.job.cases import choose, take_cases

MAX_BYTES = 1_000_000


@dataclass
class Document:
    path: Path
    text: str
    tables: dict[str, Any]
    typed: dict[str, Any] = field(default_factory=dict)  # from the command line, by dotted key
    cases: list[str] = field(default_factory=list)  # the names of the job's variants
    case_named: bool = False  # or else the first is taken

    def where(self, key: str) -> str:
        """The start of a message about a dotted key: the file and line, or the flag, and the key."""
        parts = key.partition("[")[0].split(".")[: toml.DEEPEST]
        name = key if key.isprintable() and len(key) < 100 else quote(key)
        if any(parts[: len(t.split("."))] == t.split(".") for t in self.typed):
            return f"command line: {name}"
        lines = self._lines()
        line = next((lines[k] for end in range(len(parts), 0, -1) if (k := ".".join(parts[:end])) in lines), None)
        if line is None and any(t.startswith(f"{key}.") for t in self.typed):
            return f"command line: {name}"
        return f"{self.path}{f', line {line}' if line else ''}: {name}"

    def override(self, assignment: str) -> None:
        """Apply KEY=VALUE. What is not TOML is a string, since shells strip quotes. No value unsets the key."""
        key, equals, text = (part.strip() for part in assignment.partition("="))
        parts = key.split(".")
        if not equals or not all(parts):
            raise InputError(f"--set {quote(assignment)}: write KEY=VALUE, as in --set stop.evaluations=50000.")
        value = _bare(text)
        if value == text and re.fullmatch(r"\[[^\[\]]*\]", text):
            value = [_bare(item.strip()) for item in text[1:-1].split(",")]
        if text:
            self.typed[key] = value
            self.put(key, value)
        elif self._table_of(key).pop(parts[-1], None) is None:
            raise InputError(f"--set {quote(assignment)}: there is no value, and the job has no such key to unset.")

    def put(self, key: str, value: Any) -> None:
        self._table_of(key)[key.rpartition(".")[2]] = value

    def _table_of(self, key: str) -> dict[str, Any]:
        if key.count(".") >= toml.DEEPEST:
            raise InputError(f"{quote(key)} cannot be set: a key has at most {toml.DEEPEST} parts.")
        table = self.tables
        for section in key.split(".")[:-1]:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{quote(key)} cannot be set: {quote(section)} is a value, not a table.")
        return table

    def _lines(self) -> dict[str, int]:
        lines: dict[str, int] = {}
        section = ""
        for number, line in enumerate(self.text.split("\n"), start=1):
            bare = re.sub(r"[\s\"']", "", line[:300])
            if heading := re.match(r"\[+([^\]\[,]+)\]", bare):
                section = f"{heading[1]}."
                lines.setdefault(heading[1], number)
            elif assignment := re.match(r"([^=#]+)=", bare):
                lines.setdefault(section + assignment[1], number)
        return lines


def read_document(job: str, assignments: Sequence[str] = ()) -> Document:
    """`job` is a file, or the name of an example."""
    path = _find(job)
    text = read_text(path, MAX_BYTES).replace("\u00a0", " ")
    try:
        document = Document(path, text, toml.parse(text))
    except toml.TomlError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.{_hint(text, error)}") from None
    cases = take_cases(document.tables, document.where)
    picks = [assignment for assignment in assignments if assignment.partition("=")[0].strip() == "case"]
    for assignment in picks:
        document.override(assignment)
    name = document.tables.pop("case", None)
    document.cases, document.case_named = list(cases), name is not None
    for key, value in flatten(choose(cases, name, document.where)):
        document.put(key, value)
    for assignment in assignments:
        if assignment not in picks:
            document.override(assignment)
    return document


def _bare(item: str) -> Any:
    try:
        return toml.parse(f"value = {item}")["value"]
    except toml.TomlError:
        return item


def _find(job: str) -> Path:
    known = examples()
    if job in known and not os.path.isfile(job):
        return known[job]
    if not os.path.exists(job):
        nearby = [*known, *(path.name for path in Path().glob("*.toml"))]
        raise InputError(
            f"There is no job file or example {quote(job) if len(job) < 60 else job}. {suggest(job, nearby)}"
        )
    return Path(job)


def _hint(text: str, error: toml.TomlError) -> str:
    line = text.split("\n")[error.line - 1] if error.line else ""
    if "\\" in line:
        return " Write a path with forward slashes, or in 'single quotes'."
    if re.search("[“”‘’]", line):
        return ' Use straight quotes (").'
    if re.search(r"=\s*[^\s\"']*\s*[A-Za-z]", line[:300]) and "overwrite" not in str(error):
        return ' Text, and a number with its unit, go in quotes: "10 GHz".'
    return ""

"""The job keys of `kind = "command"`."""

import re
import shlex
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from hpcopt.errors import quote
from hpcopt.problems.bounded import BoundedSettings
from hpcopt.problems.command.numbers import compile_pattern
from hpcopt.schema import AnyPath, Duration, InputFile, OneOrMore, job_folder

_SHELL_WORDS = ("|", "<", ">", ">>", "2>", "2>&1", "&&", "||", ";")


def _words(value: Any) -> Any:
    words = shlex.split(value) if isinstance(value, str) else value
    for word in words if isinstance(words, list) else ():
        if word in _SHELL_WORDS or (isinstance(word, str) and "\0" in word):
            raise ValueError(f"the command runs without a shell, so {quote(word)} would not work. Put it in a script.")
    return words


def _plain_name(name: str) -> str:
    path = PurePath(name)
    if not path.name or path.is_absolute() or ".." in path.parts or "\0" in name:
        raise ValueError(f"{quote(name)} must be the name of a file inside the scratch folder.")
    return name


def _patterns(patterns: dict[str, str]) -> dict[str, str]:
    for name, pattern in patterns.items():
        if not (name.isidentifier() and name.isascii()):
            raise ValueError(f"the name {quote(name)} must be letters, digits and underscores.")
        try:
            groups = compile_pattern(pattern).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"{name} is not a regular expression: {error}.") from None
        if groups != 1:
            raise ValueError(f"{name} must have one {{number}}, or one group in parentheses, and has {groups}.")
    return patterns


ScratchName = Annotated[str, AfterValidator(_plain_name)]


class CommandSettings(BoundedSettings):
    free_keys = ("template", "files", "scratch", "timeout")

    command: Annotated[list[str], Field(min_length=1), BeforeValidator(_words)]
    template: InputFile | None = None
    input: ScratchName | None = None
    files: Annotated[list[InputFile], OneOrMore] = []
    output: ScratchName | None = None
    metrics: Annotated[dict[str, str], AfterValidator(_patterns)] = {}
    timeout: Duration = 3600.0
    scratch: AnyPath | None = None
    _folder: Path = Path()

    def model_post_init(self, context: Any) -> None:
        self._folder = job_folder(context)

    @property
    def folder(self) -> Path:
        """Of the job file."""
        return self._folder

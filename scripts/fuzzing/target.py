"""A reader, with its valid inputs and the ways to damage them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

from hpcopt.errors import InputError
from scripts.fuzzing.edits import TEXT_EDITS, edit_bytes, encode, stretched


@dataclass(frozen=True)
class Target:
    read: Callable[[Path], Sequence[Any]]  # gives numbers that must be finite, and sentences for the user
    seeds: Sequence[Any]
    edits: Sequence[Callable[[Random, Any], Any]] = TEXT_EDITS
    pack: Callable[[Random, Any], bytes] = encode
    byte_share: float = 0.15  # of the cases, which are damaged after packing and not before
    refusal: type[Exception] = InputError
    beside: Mapping[str, str] = field(default_factory=dict)  # files that the input names

    def set_up(self, folder: Path) -> Path:
        """Make the folder, and say where a case is to be written."""
        folder.mkdir()
        for name, text in self.beside.items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "case"

    def valid(self) -> list[bytes]:
        return [self.pack(Random(number), seed) for number, seed in enumerate(self.seeds)]

    def case(self, label: str, stretch: bool = False) -> bytes:
        """The same label gives the same bytes. Only text can be stretched."""
        random = Random(label)
        value, count = random.choice(self.seeds), random.choice((1, 1, 1, 1, 2, 2, 3, 5))
        if stretch and isinstance(value, str):
            return self.pack(random, stretched(random, value))
        if random.random() < self.byte_share:
            content = self.pack(random, value)
            for _ in range(count):
                content = edit_bytes(random, content)
            return content
        for _ in range(count):
            value = random.choice(self.edits)(random, value)
        return self.pack(random, value)

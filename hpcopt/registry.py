"""A table of classes or functions that imports each only when it is asked for."""

import pkgutil
from collections.abc import Iterator, Mapping, MutableMapping
from typing import TypeVar, cast

T = TypeVar("T")


class Registry(MutableMapping[str, T]):
    """Its entries are given as "module:name". A job then pays for importing only what it uses."""

    def __init__(self, places: Mapping[str, str]) -> None:
        self._entries: dict[str, str | T] = dict(places)

    def __getitem__(self, key: str) -> T:
        entry = self._entries[key]
        return cast(T, pkgutil.resolve_name(entry)) if isinstance(entry, str) else entry

    def __setitem__(self, key: str, value: T) -> None:
        self._entries[key] = value

    def __delitem__(self, key: str) -> None:
        del self._entries[key]

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

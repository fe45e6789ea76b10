"""The foot of a run's page: the design, the settings, the timing, the versions and the files."""

import contextlib
import csv
import itertools
import json
from pathlib import Path
from typing import Any

from hpcopt.formats.keys import flatten
from hpcopt.report.markup import Html, join, link, section, table, tag
from hpcopt.report.record import Record, read_json
from hpcopt.storage.folder import RunFolder

_MOST_VARIABLES = 40
_MOST_STARTS = 20
_MOST_FILES = 60
_LONGEST_VALUE = 400


def details(record: Record, drawn: bool = False) -> Html:
    """A design that is `drawn` in its own terms is not listed again as bare numbers."""
    return join(
        [
            section("Design", _design(record, drawn)),
            section("Settings", _settings(record)),
            section("Timing", _timing(record.folder)),
            files(record.folder),
            section("Versions", table((str(name), str(version)) for name, version in record.versions.items())),
        ]
    )


def files(folder: Path) -> Html:
    """The report's own files are not listed, since the page shows them."""
    rows, own = [], RunFolder(folder).report_files()
    for path in sorted(folder.iterdir()):
        with contextlib.suppress(OSError):  # a live run renames files
            if path.is_file() and not path.name.startswith(".") and path not in own:
                size = path.stat().st_size
                rows.append((link(path.name, path.name), f"{size / 1e6:,.1f} MB" if size > 1e6 else _kilobytes(size)))
    more = tag("p", f"And {len(rows) - _MOST_FILES:,} more.") if len(rows) > _MOST_FILES else ""
    return section("Files", table(rows[:_MOST_FILES]), more)


def _kilobytes(size: int) -> str:
    return f"{max(size / 1e3, 1):.0f} kB"


def _design(record: Record, drawn: bool) -> str:
    x = record.design.get("x")
    if x is None:
        return ""
    if drawn or x.size > _MOST_VARIABLES:
        return tag("p", f"Its {x.size:,} values are in result.h5, as /design/x.")
    names = []
    with (
        contextlib.suppress(OSError, ValueError, KeyError, csv.Error),
        (record.folder / "design.csv").open(encoding="utf-8", newline="") as file,
    ):
        names = [str(row["name"]) for row in itertools.islice(csv.DictReader(file), _MOST_VARIABLES + 1)]
    names = names if len(names) == x.size else [f"x{number + 1}" for number in range(x.size)]
    return table((name, f"{value:.10g}") for name, value in zip(names, x.ravel(), strict=True))


def _settings(record: Record) -> Html:
    given, defaults = [], []
    for key, value in flatten(record.job):
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        row = key, text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
        if any(f"{key}.".startswith(f"{own}.") for own in record.given):
            given.append(row)
        elif value is not None:
            defaults.append(row)
    note = tag("p", "As the run resolved them: quantities are in metres, hertz and seconds.", class_="quiet")
    return join([note, table(given), tag("details", tag("summary", "Defaults"), table(defaults)) if defaults else ""])


def _timing(folder: Path) -> str:
    try:
        starts = list(enumerate(read_json(RunFolder(folder).timing)["starts"], start=1))
        rows = [_start(number, start) for number, start in starts[-_MOST_STARTS:]]
    except (KeyError, TypeError, ValueError, AttributeError):
        return ""
    return table(rows)


def _start(number: int, start: dict[str, Any]) -> tuple[str, str]:
    seconds, ranks = start["mean_rank_s"], start["ranks"]
    total = sum(seconds.values())
    shares = [f"{name} {s / total:.0%}" for name, s in sorted(seconds.items(), key=lambda i: -i[1]) if s > total / 200]
    ended = start["ended"].replace("T", " ").replace("+00:00", " UTC")
    text = f"{start['wall_s']:,.1f} s on {ranks:,} rank{'s' * (ranks != 1)}: {', '.join(shares)}"
    return f"Start {number}, ended {ended}", text

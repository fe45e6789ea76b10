"""Which columns of a table are feeds, and which only number or place its rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hpcopt.errors import InputError, quote
from hpcopt.formats.cells import Heading
from hpcopt.formats.matrices.entries import is_entry
from hpcopt.formats.scans.names import PART_SPELLINGS

_MORE_SPELLINGS = {"db": "dbi", "deg": "degree degrees °", "rad": "radian radians", "phase": "ph angle ang"}
_PART_OF = {
    word: part for part, words in PART_SPELLINGS.items() for word in (*words, *_MORE_SPELLINGS.get(part, "").split())
}
_FORMS = ("re", "im"), ("abs", "deg"), ("abs", "rad"), ("db", "deg"), ("db", "rad")
_NUMBERING = re.compile(r"|#|unnamed:_0|(point|row|sample|station)?_?(index|idx|id|no\.?|nr|num|number|name|label|)")
_PLACES = re.compile(r"(lon|lat|long|longitude|latitude|theta|phi|az|el|azimuth|elevation|freq|frequency)(_[a-z]+)?")
_PERHAPS_PLACES = re.compile(r"([xyzuvijkmn]|angle)(_(m|mm|deg|rad))?")
_SURELY_COUNTING = 4  # rows


class Feed(NamedTuple):
    parts: tuple[str, ...]  # one of the forms, or ("re",) for a column that is the whole value
    places: tuple[int, ...]


def counts(cells: Sequence[str], least: int) -> bool:
    """Whether there are that many, and they run 0, 1, 2, ... or 1, 2, 3, ..."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells[:1000]]
    except ValueError:
        return False
    return len(numbers) >= least and numbers[0] in (0, 1) and numbers == [numbers[0] + k for k in range(len(numbers))]


def part_of(heading: Heading) -> tuple[str, str]:
    """ "Re(feed 1)" is the part "re" of "feed 1". The part is "" where the name gives none."""
    words = re.findall(r"[^\W\d_]+|\d+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.text).lower())
    found = {_PART_OF[word] for word in words if word in _PART_OF}
    part = next((part for part in ("re", "im", "deg", "rad", "db", "abs", "phase") if part in found), "")
    named = heading.unit.lower() if not re.search(r"\d", heading.unit) and heading.name not in _PART_OF else ""
    stem = [word for word in words if word not in _PART_OF and word not in re.findall(r"\w+", named)]
    return part, " ".join(stem)


def feeds_of(
    path: Path, line: int, headings: list[Heading], columns: list[Sequence[str]], warnings: list[str]
) -> list[Feed]:
    """`line` is the header's, or 0 where there is none and the headings are blank."""
    places = [place for place, cells in enumerate(columns) if not _is_text(cells, place, bool(line))]
    if line:
        numbered = any(re.search(r"\d", h.text) or part_of(h)[0] in ("re", "im") for h in headings)
        beside = [p for p in places if _is_beside(headings, p, columns[p], numbered)]
        places = [place for place in places if place not in beside]
        if beside and places:
            names = ", ".join(quote(headings[place].text) for place in beside[:8])
            warnings.append(f"{path}: not read as feeds, since they number or place the rows: the columns {names}.")
    elif len(places) == len(columns) > 1 and counts(columns[0], 3):
        doubt = f"{path}: the first column counts the rows, so it may be an index and not a feed."
        mend = "Add a header that names it point, or that names every column as a feed, such as f1."
        if len(columns[0]) >= _SURELY_COUNTING:
            raise InputError(f"{doubt} {mend}")
        warnings.append(f"{doubt} It is read as a feed. {mend}")
    if not places:
        raise InputError(f"{path}: no column holds a feed's field.")
    feeds = _paired(path, line, headings, places, warnings)
    labels = [re.fullmatch(r"(\D*)(\d{1,9})\D*", part_of(headings[feed.places[0]])[1]) for feed in feeds]
    numbers = [int(label[2]) for label in labels if label and labels[0] and label[1] == labels[0][1]]
    if len(numbers) == len(feeds) and numbers != sorted(numbers):
        warnings.append(f"{path}: the feeds' numbers are out of order. The results follow the order of the columns.")
    return feeds


def _is_text(cells: Sequence[str], place: int, headed: bool) -> bool:
    """Names or remarks. A column of numbers in an unknown notation is not, so that it is refused and not lost."""
    if not headed and place:
        return False
    return any(cells) and not any(is_entry(cell) or re.match(r"[^\w]*\d|[ij]\d*$", cell) for cell in cells)


def _is_beside(headings: list[Heading], place: int, cells: Sequence[str], numbered: bool) -> bool:
    name = headings[place].name
    if not name:
        return not any(cells) or (place == 0 and all(cell.isdigit() for cell in cells))
    if _NUMBERING.fullmatch(name) or _PLACES.fullmatch(name) or (numbered and _PERHAPS_PLACES.fullmatch(name)):
        return part_of(headings[place])[0] not in ("re", "im")
    return place == 0 and len(headings) > 1 and numbered and not re.search(r"\d", name) and counts(cells, 3)


def _paired(path: Path, line: int, headings: list[Heading], places: list[int], warnings: list[str]) -> list[Feed]:
    parts = {place: part_of(headings[place]) for place in places}
    if {part for part, _ in parts.values()} in ({""}, {"re"}, {"abs"}):
        numbered = [place for place in places if re.search(r"\d", headings[place].text)]
        doubtful = [place for place in places if _PERHAPS_PLACES.fullmatch(headings[place].name)]
        if 0 < len(places) - len(numbered) < len(numbered):
            doubtful = [place for place in places if place not in numbered]
        if doubtful:
            names = ", ".join(quote(headings[place].text) for place in doubtful[:8])
            warnings.append(f"{path}: each of these columns is read as a feed: {names}. Delete any that is not one.")
        return [Feed(("re",), (place,)) for place in places]
    groups: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    turns = Counter[tuple[str, str]]()  # as in re,im,re,im
    for place, (part, stem) in parts.items():
        groups[stem, turns[stem, part]][part] = place
        turns[stem, part] += 1
    feeds = []
    for group in groups.values():
        form = next((form for form in _FORMS if set(form) == set(group)), None)
        if not form:
            odd = quote(headings[group.get("phase", min(group.values()))].text)
            fault = "does not say whether it is in deg or rad" if "phase" in group else "has no partner"
            raise InputError(
                f"{path}, line {line}: the column {odd} {fault}. Give a row for each point, and for each feed a pair "
                "of columns such as f1_re and f1_im, or f1_db and f1_deg."
            )
        feeds.append(Feed(form, tuple(group[part] for part in form)))
    return feeds

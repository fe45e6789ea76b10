"""HTML in which text stays text: a plain string is always escaped, and only what is built here is not."""

import html
from collections.abc import Iterable, Sequence
from urllib.parse import quote

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2329; background: #fff; max-width: 56rem; margin: 0 auto;
  padding: 1rem; overflow-wrap: break-word; print-color-adjust: exact; -webkit-print-color-adjust: exact }
h1 { font-size: 1.7rem; margin: .5rem 0 .2rem }
h2 { font-size: 1.2rem; margin: 2rem 0 .6rem; border-bottom: 1px solid #d5dbe0; break-after: avoid }
a { color: #0060a0 }
.quiet, figcaption, footer { color: #55616b; font-size: .9rem }
.cards { display: flex; flex-wrap: wrap; gap: .5rem; margin: 1rem 0 }
.cards div { background: #f1f5f8; border-radius: .4rem; padding: .5rem .7rem; break-inside: avoid;
  display: flex; flex-direction: column; justify-content: space-between;
  flex: 1 1 8.1rem; max-width: 9.35rem; min-width: min-content }
.cards dt { font-size: .82rem; color: #55616b; overflow-wrap: anywhere }
.cards dd { margin: 0; font-size: 1.25rem; font-weight: 600; white-space: nowrap }
.warnings { background: #fff4dc; border-left: .35rem solid #d07800; padding: .6rem 1rem; margin: 1rem 0 }
.warnings ul { margin: .2rem 0; padding-left: 1.1rem }
figure { margin: 0; break-inside: avoid }
img { display: block; max-width: 100%; max-height: 60rem; margin: 0 auto .3rem }
.table { overflow-x: auto; margin: .6rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1rem .2rem 0; border-bottom: 1px solid #e6eaee }
th { vertical-align: bottom }
.pairs td { overflow-wrap: anywhere; min-width: 8rem }
.grid td { white-space: nowrap }
tr { break-inside: avoid }
summary { cursor: pointer; color: #0060a0 }
footer { margin-top: 2rem }
@media print { body { font-size: 10pt; max-width: none; padding: 0 } img { max-height: 21cm }
  .table { overflow: visible } .grid { font-size: 7.5pt } .grid td { white-space: normal } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup, which is not escaped again."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else _escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """`class_` gives the attribute `class`."""
    opening = "".join([name, *(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())])
    return Html(f"<{opening}>" if name in ("img", "meta") else f"<{opening}>{join(children)}</{name}>")


def link(text: str, *path: str) -> Html:
    """To a file beside or below the page."""
    return tag("a", text, href="/".join(quote(part, safe="", errors="surrogateescape") for part in path))


def table(rows: Iterable[Sequence[str]], heads: Sequence[str] = ()) -> Html:
    """With no heads, a list of names and values."""
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in heads))) if heads else ""
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_="grid" if heads else "pairs"), class_="table")


def section(title: str, *children: str) -> Html:
    """Nothing, if it has no content."""
    return tag("section", tag("h2", title), *children) if any(children) else Html()


def warning_box(warnings: Sequence[str]) -> Html:
    items = tag("ul", *(tag("li", str(warning)) for warning in warnings))
    title = tag("strong", "Warning" if len(warnings) == 1 else f"{len(warnings)} warnings")
    return tag("div", title, items, class_="warnings") if warnings else Html()


def document(title: str, mark: str, body: Iterable[str]) -> bytes:
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", name="generator", content=mark),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Html(_STYLE)),
    ]
    return f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n".encode()


def _escape(text: str) -> str:
    """Control characters, and the bytes of a path that is not UTF-8, are spelt out."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c.isspace() else repr(c)[1:-1] for c in text)
    return html.escape(text)

"""Self-contained pages. Every plain string is escaped, so users' text stays text."""

import base64
import html
import itertools
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import msgspec

from cabinpulse.model.version import VERSION
from cabinpulse.outputs.words import printable
from cabinpulse.storage.whole_files import write_whole

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_COLUMNS_ON_A_PHONE = 4


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """`kind` stands for the attribute `class`."""
    pairs = "".join(f' {"class" if key == "kind" else key}="{html.escape(value)}"' for key, value in attributes.items())
    inside = "".join(child if isinstance(child, Markup) else html.escape(printable(child)) for child in children)
    return Markup(f"<{name}{pairs}>" if name in ("img", "source") else f"<{name}{pairs}>{inside}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Markup:
    head = [tag("tr", *(tag("th", cell) for cell in header))] if header else []
    is_wide = len(header) > _MOST_COLUMNS_ON_A_PHONE or kind == "prose"
    names = [{"data-column": name} for name in header] if is_wide else itertools.repeat({})
    body = [tag("tr", *(tag("td", cell, **name) for cell, name in zip(row, names, strict=False))) for row in rows]
    return tag("div", tag("table", *head, *body, kind=f"{kind} wide".strip() if is_wide else kind), kind="scrolls")


def tiles(figures: Iterable[tuple[str, str, str]]) -> Markup:
    """Each is a label, a large value, and a remark."""
    cells = (tag("div", tag("small", label), tag("b", value), tag("small", more)) for label, value, more in figures)
    return tag("div", *cells, kind="tiles")


def picture(svg: bytes, title: str, caption: str = "", *, for_phones: bytes | None = None) -> Markup:
    image = tag("img", src=_address(svg), alt=title)
    if for_phones:
        image = tag("picture", tag("source", media="screen and (max-width: 600px)", srcset=_address(for_phones)), image)
    return tag("figure", tag("h3", title), image, tag("figcaption", caption))


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def remark(text: str) -> Markup:
    return tag("p", text, kind="remark")


def section(title: str, *parts: str) -> Markup:
    return tag("section", tag("h2", title), *parts)


def settings_tables(settings: Any) -> Markup:
    """Every value that is set, under its dotted name, in two columns."""
    rows = list(_flattened(msgspec.to_builtins(settings, enc_hook=str), ""))
    half = (len(rows) + 1) // 2
    return tag("div", table([], rows[:half], "numbers"), table([], rows[half:], "numbers"), kind="columns")


def _flattened(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list | tuple):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, bool):
        yield name, str(value).lower()
    elif value is not None:
        yield name, f"{value:.7g}" if isinstance(value, float) else str(value)


def save_page(path: Path, kind: str, name: str, parts: Iterable[Markup]) -> None:
    style = (files(__package__) / "page.css").read_text("utf-8")
    header = tag("header", tag("p", tag("b", "cabinpulse"), f" {kind}"), tag("h1", name))
    footer = tag("footer", f"Made by cabinpulse {VERSION}. Not a medical device.")
    page = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<link rel="icon" href="data:,">\n'
        f"{tag('title', f'{name}: cabinpulse {kind}')}\n<style>\n{style}</style>\n"
        f"{tag('body', header, *parts, footer)}\n</html>\n"
    )
    write_whole(path, page.encode())

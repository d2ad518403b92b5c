"""One HTML file that needs no network. All text is escaped here."""

import base64
import gzip
import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any, Literal

from flightsw.pages.plots import Plot

Tone = Literal["good", "plain", "warning", "bad"]
Kind = Literal["report", "live"]
PAGE_START = "<!doctype html><!-- by flightsw -->\n"
_OFFLINE = (
    "default-src 'none'; script-src 'unsafe-inline' blob:; style-src 'unsafe-inline'; img-src data:"
)
_HOW_TO_ZOOM = (
    "Drag across a plot to zoom, and double-click to zoom out. Point at it to read values. "
    "Click a name in its legend to hide that line."
)
_NARROW_COLUMNS = 3  # with more, a phone shows each row as a list


def page(title: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts).replace("<figure", f'<p class="hint">{_HOW_TO_ZOOM}</p><figure', 1)
    return (
        f'{PAGE_START}<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title>{head('report')}</head>\n"
        f"<body><h1>{escape(title)}</h1>\n"
        f"<noscript>The plots need JavaScript.</noscript>\n{body}\n"
        f"{script('report')}</body></html>\n"
    )


def head(kind: Kind) -> str:
    """The styles, and Plotly. That is packed, which saves nearly 3 MB in every page."""
    library = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    packed = base64.b64encode(gzip.compress(library, 3, mtime=0)).decode()
    return (
        f"<style>{_asset('plots.css')}{_asset(f'{kind}.css')}</style>\n"
        f'<script type="application/gzip" id="plotly">{packed}</script>\n'
        f"<script>{_asset('library.js')}</script>"
    )


def script(kind: Kind) -> str:
    names = "plots.js", "saving.js", "vehicle.js", f"{kind}.js"
    return f"<script>{''.join(map(_asset, names))}</script>"


def plot(shown: Plot) -> str:
    return figure("plot", shown.title, shown.as_json())


def figure(kind: str, title: str, content: Any) -> str:
    caption = f"<figcaption><h3>{escape(title)}</h3></figcaption>"
    return f'<figure class="{kind}">{caption}{data("content", content)}</figure>'


def data(name: str, content: Any) -> str:
    text = json.dumps(content).replace("<", r"\u003c")
    return f'<script type="application/json" class="{name}">{text}</script>'


def banner(text: str, tone: Tone) -> str:
    """Green is only for expectations that were stated and met."""
    return f'<p class="banner {tone}">{escape(text[:1].upper() + text[1:])}</p>'


def lead(text: str) -> str:
    return f"<p><strong>{escape(text)}</strong></p>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def code(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def heading(text: str) -> str:
    return f'<h2 id="{_anchor(text)}">{escape(text)}</h2>'


def sections(by_title: dict[str, list[str]]) -> list[str]:
    """A row of links, and then each section that has anything in it."""
    titles = [title for title, parts in by_title.items() if parts]
    links = "".join(f'<a href="#{_anchor(title)}">{escape(title)}</a>' for title in titles)
    return [f"<nav>{links}</nav>", *(x for t in titles for x in (heading(t), *by_title[t]))]


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    is_wide = len(header) > _NARROW_COLUMNS

    def cell(column: int, text: str) -> str:
        name = f' data-name="{escape(header[column])}"' if is_wide else ""
        # Only a word too long for its column may be broken.
        words = "" if re.search(r"\S{13}", text) else ' class="short-words"'
        return f"<td{name}{words}>{escape(text)}</td>"

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(cell, range(len(row)), row))}</tr>" for row in rows)
    kind = "wide" if is_wide else "narrow"
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def number(value: float | None, unit: str = "") -> str:
    return "-" if value is None else f"{value:.3g}{unit}" if value < 1e3 else f"{value:.0f}{unit}"


def folded(title: str, text: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{code(text)}</details>"


def _anchor(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", f"part {title.lower()}")


def _asset(name: str) -> str:
    return files("flightsw.pages").joinpath(f"browser/{name}").read_text(encoding="utf-8")

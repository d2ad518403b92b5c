"""An HTML page that needs no network and runs no script. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Literal

Tone = Literal["good", "plain", "warning", "bad"]
PAGE_START = "<!doctype html><!-- by flightsw -->\n"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { margin-bottom: .3rem; } h2 { font-size: 1.05rem; margin: 1.6rem 0 .2rem; }
svg { width: 100%; height: auto; } pre { white-space: pre-wrap; font-size: .85rem; }
table { border-collapse: collapse; } summary { margin-top: 1.6rem; cursor: pointer; }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.2rem .15rem 0; }
td:first-child { color: #666; white-space: nowrap; }
.banner { padding: .5rem .8rem; border-left: 5px solid #888; background: #f1f1f1; }
.banner.good { border-color: #009e73; background: #eaf7f2; }
.banner.warning { border-color: #e69f00; background: #fdf5e3; }
.banner.bad { border-color: #b00020; background: #fdecee; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    return (
        f'{PAGE_START}<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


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
    return f"<h2>{escape(text)}</h2>"


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def folded(title: str, text: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{code(text)}</details>"

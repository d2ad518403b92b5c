"""Reads the plots and tables out of a page, with no browser."""

import base64
import html
import json
import re
from pathlib import Path

import numpy as np


def _numbers(text):
    return np.frombuffer(base64.b64decode(text), "<f4")


def plots_in(page):
    """By title, and then by label: x and y."""
    found = re.findall(
        r'<figure class="plot">.*?"content">(.*?)</script>', Path(page).read_text(), re.S
    )
    return {
        plot["title"]: {
            line["label"]: (_numbers(plot["xs"][line["x"]]), _numbers(line["y"]))
            for line in plot["lines"]
        }
        for plot in map(json.loads, found)
    }


def rows_under(page, heading):
    """Of the first table after that heading."""
    text = Path(page).read_text().partition(f">{html.escape(heading)}</h2>")[2]
    rows = re.findall(
        r"<tr>(.*?)</tr>", text.partition("<tbody>")[2].partition("</tbody>")[0], re.S
    )
    return [[html.unescape(x) for x in re.findall(r"<td.*?>(.*?)</td>", row, re.S)] for row in rows]

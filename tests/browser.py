"""Headless Chromium, for the tests and benchmarks of the pages."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright
from system_tools import find_chromium


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        yield browser
        browser.close()


def address_from(process):
    while not (line := process.stderr.readline()).startswith("http://"):
        assert line, "the run ended without serving its page"
    return line.strip()


def drawn(page, condition="true"):
    """Polls from outside, since a page's own policy lets no text be run as code inside it."""
    while not page.evaluate(f"({condition}) && !pacing.isDrawing"):
        page.wait_for_timeout(50)


def plot_named(page, title):
    return page.locator("figure", has=page.get_by_role("heading", name=title, exact=True))


def x_range(plot):
    return plot.locator(".area").evaluate("(area) => area.layout.xaxis.range")


def drag_across(page, plot, start_share, end_share):
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start_share * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + (start_share + 0.3) * box["width"], y)
    page.mouse.move(box["x"] + end_share * box["width"], y)
    page.mouse.up()


def clipped(page):
    """The texts that lie outside the window, or outside their own plot."""
    return page.evaluate(
        """[...document.querySelectorAll("h1, h3, p, td, pre, button, .area text")].filter((x) => {
            const box = x.getBoundingClientRect();
            const area = x.closest(".area")?.getBoundingClientRect();
            const within = area ?? { left: 0, right: innerWidth, top: -1e9, bottom: 1e9 };
            return box.width && (box.left < within.left - 2 || box.right > within.right + 2
                || box.top < within.top - 2 || box.bottom > within.bottom + 2);
        }).map((x) => x.textContent)"""
    )

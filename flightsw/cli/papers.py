"""Fly the cases of the five papers, and plot them on one page.

example:
  flightsw papers --output papers.html
"""

import argparse

from flightsw.analysis.papers.report import render_papers
from flightsw.cli.arguments import add_output
from flightsw.cli.files import write_page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "papers.html")


def main(args: argparse.Namespace) -> int:
    write_page(args.output, render_papers)
    return 0

"""Write a log as CSV, Parquet or MATLAB files, or one topic as CSV on standard output.

CSV and Parquet give a file for each topic, and Parquet needs pyarrow. The format mat, for MATLAB,
needs SciPy, and gives one file with a structure for each topic.

examples:
  flightsw export run.ulg
  flightsw export run.ulg --topic tick
  flightsw export run.ulg --format mat
"""

import argparse
import io
import sys
from pathlib import Path

from flightsw.cli.arguments import add_overwrite
from flightsw.cli.files import open_log
from flightsw.cli.terminal import say
from flightsw.errors import UsageError, optional_module
from flightsw.log.export import write_csv, write_matlab, write_parquet
from flightsw.log.sinks import check_new_file, writing

_LIBRARIES = {"csv": "csv", "parquet": "pyarrow", "mat": "scipy"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="the log to export")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where to write the files (default: beside the log)",
    )
    where.add_argument("--topic", help="print just this topic")
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=_LIBRARIES,
        default="csv",
        help="the kind of file (default: csv)",
    )
    add_overwrite(parser)


def main(args: argparse.Namespace) -> int:
    optional_module(_LIBRARIES[args.format], f"--format {args.format}")
    log = open_log(args.log)
    if args.topic is not None:
        if args.format != "csv":
            raise UsageError("--topic prints CSV. Leave it out, or leave out --format.")
        write_csv(log, log.checked_topic(args.topic), sys.stdout)
        return 0
    topics = [topic for topic in [*log.topics, "events"] if topic.isidentifier()]
    folder, stem = args.output or args.log.parent, args.log.stem
    paths = {topic: folder / f"{stem}_{topic}.{args.format}" for topic in topics}
    if args.format == "mat":
        paths = {"": folder / f"{stem}.mat"}
    for path in paths.values():
        check_new_file(path, args.overwrite)
    for topic, path in paths.items():
        with writing(path, args.overwrite) as file:
            if args.format == "mat":
                write_matlab(log, topics, file)
            elif args.format == "parquet":
                write_parquet(log, topic, file)
            else:
                with io.TextIOWrapper(file, "utf-8", newline="") as text:
                    write_csv(log, topic, text)
        say(str(path))
    return 0

"""Write a log as CSV: a file for each topic, or one topic on standard output.

examples:
  flightsw export run.ulg
  flightsw export run.ulg --topic tick
"""

import argparse
import io
import sys
from pathlib import Path
from typing import TextIO

from flightsw.cli.arguments import add_overwrite
from flightsw.cli.files import open_log
from flightsw.cli.terminal import say
from flightsw.errors import UsageError, suggest
from flightsw.log.export import write_events, write_topic
from flightsw.log.sinks import check_new_file, create_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="default: beside the log"
    )
    where.add_argument("--topic", help="print just this topic")
    add_overwrite(parser)


def main(args: argparse.Namespace) -> int:
    def write(topic: str, file: TextIO) -> None:
        if topic == "events":
            write_events(log, file)
        else:
            write_topic(log[topic], file)

    log = open_log(args.log)
    topics = [*log.topics, "events"]
    if args.topic is not None:
        if args.topic not in topics:
            raise UsageError(
                f"{log.path} has no topic '{args.topic}'. {suggest(args.topic, topics)}"
            )
        write(args.topic, sys.stdout)
        return 0
    folder = args.output or args.log.parent
    paths = {
        topic: folder / f"{args.log.stem}_{topic}.csv" for topic in topics if topic.isidentifier()
    }
    for path in paths.values():
        check_new_file(path, args.overwrite)
    for topic, path in paths.items():
        with io.TextIOWrapper(create_file(path, args.overwrite), "utf-8", newline="") as file:
            write(topic, file)
        say(str(path))
    return 0

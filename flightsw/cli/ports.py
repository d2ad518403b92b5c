"""List the serial ports, with their stable names and USB identity. Opens none of them.

example:
  flightsw ports
"""

import argparse
import json
import os
from pathlib import Path
from typing import Any

from flightsw.cli.arguments import add_json
from flightsw.cli.terminal import print_table, say

_LINK_FOLDERS = [Path("/dev/serial/by-id"), Path("/dev/serial/by-path")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    from serial.tools.list_ports import comports

    ports = [describe(port, _LINK_FOLDERS) for port in sorted(comports())]
    if args.json:
        say(json.dumps({"ports": ports}))
    elif ports:
        rows = [[str(value or "-") for value in port.values()] for port in ports]
        print_table([[key.replace("_", " ") for key in ports[0]], *rows])
    else:
        say("No serial port found. Check the cable, and that it carries data as well as power.")
    return 0


def describe(port: Any, link_folders: list[Path]) -> dict[str, str | None]:
    device = Path(port.device)
    links = (link for folder in link_folders for link in sorted(folder.glob("*")))
    return {
        "port": port.device,
        "stable_name": next((str(link) for link in links if link.resolve() == device), None),
        "usb_id": None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
        "serial_number": port.serial_number,
        "product": " ".join(part for part in (port.manufacturer, port.product) if part) or None,
        "access": "ok" if os.access(device, os.R_OK | os.W_OK) else "denied: join its group",
    }

"""Real recordings, as `flightsw decode` prints them, and single frames."""

import csv
import io
import struct

from pymavlink.dialects.v20 import common as mavlink
from support import capture, cli

from firmware_bridge.drivers.xsens import parser as xsens


def decode_file(driver, file, *options):
    text = cli("decode", "--driver", driver, file, *options).stdout
    return list(csv.DictReader(io.StringIO(text)))


def decode(name):
    return decode_file(name.split("_")[0], capture(f"{name}.bin"))


def cells(row, prefix):
    return [float(cell) for name, cell in row.items() if name.startswith(prefix) and cell]


def xsens_packet(identifier, value):
    return xsens.encode(xsens.DATA, struct.pack(">HB", identifier, len(value)) + value)


def mavlink_frame(message, component=1):
    return message.pack(mavlink.MAVLink(None, 1, component))

"""Finds a configuration by path or by shipped name, and reads its TOML."""

import codecs
import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from flightsw.errors import ConfigError, suggest

_DEEP_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]{1,99}|"[^"\n]{0,99}"|'[^'\n]{0,99}')[ \t]*){32}""")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81-\x8f]")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_PACKAGE = Path(__file__).parent.parent
# A wheel carries configs/ inside the package; a checkout has it alongside.
_SHIPPED = next(p for p in (_PACKAGE / "configs", _PACKAGE.parent / "configs") if p.is_dir())
EXAMPLE_LAW = _SHIPPED / "my_law.py"


def shipped() -> dict[str, Path]:
    paths = sorted(_SHIPPED.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {path.relative_to(_SHIPPED).with_suffix("").as_posix(): path for path in paths}


def find(name: str, folder: Path = Path()) -> Path:
    with contextlib.suppress(OSError, ValueError):
        if (folder / name).exists() and not (folder / name).is_dir():
            return folder / name
    known = shipped()
    if name.lower() not in known:
        raise ConfigError("", f"no such file or shipped configuration. {suggest(name, known)}")
    return known[name.lower()]


def read_text(path: Path, most_mb: int = 1) -> str:
    return decode(_read_bytes(path, most_mb))


def _read_bytes(path: Path, most_mb: int = 1) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read((most_mb << 20) + 1)
    except OSError as error:
        raise ConfigError("", f"cannot be read: {error.strerror}.") from None
    except ValueError:
        raise ConfigError("", "is no name that a file can have.") from None
    if len(data) > most_mb << 20 and not data.startswith(b"ULog"):
        raise ConfigError("", f"is over {most_mb} MB, which is the most that is read.")
    return data


def read_toml(path: Path) -> dict[str, Any]:
    if (data := _read_bytes(path)).startswith(b"ULog"):
        raise ConfigError("", "is a log, and a configuration is wanted here. See --help.")
    text = decode(data)
    if b"\0" not in data and data.decode(errors="ignore").encode() != data:
        for number, line in enumerate(data.splitlines(), start=1):
            if _NOT_WESTERN.search(line.partition(b"#")[0]):
                raise ConfigError(
                    "", f"line {number} is in an unknown code page. Save it as UTF-8."
                )
    if not (table := parse_toml(text)):
        raise ConfigError("", "is empty.")
    return table


def parse_toml(text: str) -> dict[str, Any]:
    too_deep = ConfigError("", "holds a value that is too long or too deeply nested.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError("", f"is not valid TOML: {error}.{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise too_deep from None


def _hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1][:200] if place else ""
    hints = {
        "[“”‘’]": " Use straight quotes.",
        "[\u00a0\u200b−–]": " Retype the line: it has a special space or dash.",
        r"\\": " Write a path with / or in 'single quotes'.",
        r"=\s*-?\d+,\d": " Use a decimal point.",
        r"(?i)=\s*(yes|no|on|off|true|false)\s*(#|$)": " Write true or false, in small letters.",
        r"=\s*[^\W\d][\w./-]*\s*(#|$)": ' Put text in "double quotes".',
        r"=\s*-?[\d.]+\s+[^\W\d]": " Leave out the unit, which the key's name gives.",
    }
    return next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")


def decode(data: bytes) -> str:
    """Any Unicode form, or else Windows-1252."""
    marked = [name for mark, name in _MARKS if data.startswith(mark)]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-le" if data[0] else "utf-16-be"]
    try:
        text = data.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise ConfigError("", "is damaged, or is not text. Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ConfigError("", "is not text. Save a spreadsheet as CSV, and the rest as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")

"""Which release this is, and whether its hot path is compiled."""

import base64
import hashlib
from functools import cache
from importlib.util import find_spec

VERSION = "0.2.0"
RELEASES = ("0.1.0", VERSION)


def is_compiled() -> bool:
    spec = find_spec("flightsw.flight.tick")
    return spec is not None and not str(spec.origin).endswith(".py")


def describe_version() -> str:
    return f"flightsw {VERSION} ({'compiled' if is_compiled() else 'interpreted'})"


@cache
def shadowed_edits() -> list[str]:
    """Installed source files that were edited after they had been compiled."""
    from importlib.metadata import files

    installed = (files("flightsw") or []) if is_compiled() else []
    compiled = {str(file).partition(".")[0] for file in installed if file.suffix == ".so"}
    edited = []
    for file in installed:
        if file.suffix == ".py" and file.hash and str(file.with_suffix("")) in compiled:
            digest = hashlib.new(file.hash.mode, file.read_binary()).digest()
            if base64.urlsafe_b64encode(digest).decode().rstrip("=") != file.hash.value:
                edited.append(str(file.locate()))
    return edited

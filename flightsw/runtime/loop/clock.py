"""The monotonic clock. Compiled, it is read with no call into Python (see core_edits.py)."""

from time import monotonic_ns


def now_ns() -> int:
    return monotonic_ns()

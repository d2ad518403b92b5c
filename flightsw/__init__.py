"""Real-time attitude control for lab testbeds. The public names are those in ``__all__``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flightsw.errors import ConfigError, FlightswError, LinkError, UsageError
from flightsw.version import VERSION

if TYPE_CHECKING:
    from flightsw.api import replay, run
    from flightsw.law_tester import LawTester, quaternion
    from flightsw.linearization import linearize
    from flightsw.log.reader import Log, load_log
    from flightsw.runtime.operator.connection import Connection, connect
    from flightsw.runtime.result import Result
    from flightsw.simulation import Simulation

__version__ = VERSION
__all__ = [
    "ConfigError",
    "Connection",
    "FlightswError",
    "LawTester",
    "LinkError",
    "Log",
    "Result",
    "Simulation",
    "UsageError",
    "connect",
    "linearize",
    "load_log",
    "quaternion",
    "replay",
    "run",
]

# Imported on first use, so that `flightsw --help` need not wait for NumPy.
_HOMES = {
    "Log": "flightsw.log.reader",
    "load_log": "flightsw.log.reader",
    "Result": "flightsw.runtime.result",
    "run": "flightsw.api",
    "replay": "flightsw.api",
    "Simulation": "flightsw.simulation",
    "linearize": "flightsw.linearization",
    "LawTester": "flightsw.law_tester",
    "quaternion": "flightsw.law_tester",
    "connect": "flightsw.runtime.operator.connection",
    "Connection": "flightsw.runtime.operator.connection",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flightsw' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

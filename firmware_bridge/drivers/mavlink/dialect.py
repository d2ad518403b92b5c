"""pymavlink's common dialect, which is an optional dependency."""

from flightsw.errors import UsageError

try:
    from pymavlink.dialects.v20 import common as mavlink
except ImportError:
    raise UsageError("MAVLink needs pymavlink. Run: pip install pymavlink") from None

__all__ = ["mavlink"]

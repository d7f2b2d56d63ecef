"""Time as the project holds it: whole microseconds since the Unix epoch, in UTC."""

import time
from datetime import UTC, datetime, timedelta

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

#: Earlier than any reading, yet safe to subtract from one in 64 bits.
NEVER = -(2**61)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def now() -> int:
    """The wall clock. The pipeline never calls this: it learns the time from ticks."""
    return time.time_ns() // 1000


def from_datetime(moment: datetime) -> int:
    """Microseconds for a datetime that has a time zone."""
    return (moment - _EPOCH) // _MICROSECOND


def rfc3339(micros: int) -> str:
    """The form used in events.

    >>> rfc3339(1_767_225_600_250_000)
    '2026-01-01T00:00:00.250000Z'
    """
    return (_EPOCH + int(micros) * _MICROSECOND).isoformat().replace("+00:00", "Z")

"""One value or one time, from a JSON scalar or from text."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from decimal import Decimal

from raid_stream._clock import from_datetime

EARLIEST = from_datetime(datetime(1900, 1, 1, tzinfo=UTC))
LATEST = from_datetime(datetime(9999, 1, 1, tzinfo=UTC))

#: Of a number or a time.
LONGEST_TEXT = 64

NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

#: What historians and gateways write in place of a number, in lower case.
STATUS_WORDS = frozenset(
    word
    for words in (
        "|-|--|---|?|nan|-nan|na|n/a|#n/a|null|none|nil|inf|+inf|-inf|infinity|+infinity|-infinity",
        "bad|bad input|bad data|bad quality|bad total|i/o timeout|no data|no sample|no result",
        "scan off|over range|under range|comm fail|calc failed|not connect|not connected",
        "out of serv|pt created|shutdown|intf shut|configure|unit down|arc off-line",
        "error|failed|invalid|missing|timeout|uncertain",
    )
    for word in words.split("|")
)

_BOOLEANS = {"true": 1.0, "false": 0.0}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_EPOCH = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_LEAP_SECOND = re.compile(r"(?<=[T ]\d\d:\d\d:)60(\.\d+)?")


class TimeError(ValueError):
    """A time cannot be read. The message finishes the sentence "The time ..."."""


class ZoneError(TimeError):
    """A local time does not name one instant."""


def read_value(raw: object) -> float | None:
    """A finite number; NaN for a value that is missing; None for text or a structure.

    >>> [read_value(raw) for raw in ("71.5", True, None, "I/O Timeout", "running")]
    [71.5, 1.0, nan, nan, None]
    """
    if isinstance(raw, str):
        return _read_text(raw.strip().lower())
    if isinstance(raw, float | int | Decimal):
        try:
            value = float(raw)
        except OverflowError:
            return math.nan
        return value if math.isfinite(value) else math.nan
    return math.nan if raw is None else None


def _read_text(text: str) -> float | None:
    if len(text) > LONGEST_TEXT:
        return None
    if _NUMBER.fullmatch(text):
        return read_value(float(text))
    if _COMMA_NUMBER.fullmatch(text):
        # 1,234 is one of two numbers a thousand times apart.
        return math.nan if _THOUSANDS.fullmatch(text) else float(text.replace(",", "."))
    return math.nan if text in STATUS_WORDS else _BOOLEANS.get(text)


def epoch_unit(number: float | Decimal) -> str:
    """The unit that puts an epoch number between 1973 and 5138; seconds for a smaller one."""
    size = max(number, -number)
    return "s" if size < 10**11 else "ms" if size < 10**14 else "us" if size < 10**17 else "ns"


def read_time(
    raw: object, unit: str | None = None, zone: tzinfo | None = None, near: int | None = None
) -> int:
    """Microseconds from an epoch number, ISO 8601 text or a datetime.

    A local time is read in `zone`. In a repeated hour, the instant closer to `near` is taken.

    >>> read_time("2026-01-01T00:00:00Z") == read_time(1767225600000) == read_time("1767225600")
    True
    """
    if isinstance(raw, str):
        raw = _parse(raw)
    if isinstance(raw, datetime):
        micros = from_datetime(raw) if raw.tzinfo else _from_local(raw, zone, near)
    elif isinstance(raw, int | float | Decimal) and not isinstance(raw, bool):
        micros = _from_epoch(raw, unit or epoch_unit(raw))
    else:
        raise TimeError("is neither a number nor text")
    if not EARLIEST <= micros <= LATEST:
        raise TimeError("lies outside the years 1900 to 9998")
    return micros


def _parse(text: str) -> datetime | Decimal:
    if len(text) > LONGEST_TEXT:
        raise TimeError("is too long to be a time")
    if _EPOCH.fullmatch(text := text.strip()):
        return Decimal(text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    with suppress(ValueError):
        plain = _LEAP_SECOND.sub("59.999999", text.upper()).replace(" UTC", "Z")
        return datetime.fromisoformat(plain)
    raise TimeError("is neither an epoch number nor a time like 2026-01-01T00:00:00Z")


def _from_epoch(number: float | Decimal, unit: str) -> int:
    if not -(10**30) < number < 10**30:
        raise TimeError("lies outside the years 1900 to 9998")
    if isinstance(number, float):
        return round(number * (NANOSECONDS_IN[unit] / 1000))
    return int(number * NANOSECONDS_IN[unit]) // 1000


def _from_local(moment: datetime, zone: tzinfo | None, near: int | None) -> int:
    if zone is None:
        raise ZoneError("has no time zone")
    first, second = (from_datetime(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    if first > second:
        raise ZoneError(f"was skipped when the clocks went forward in {zone}")
    if first == second:
        return first
    if near is None:
        raise ZoneError(f"came twice when the clocks went back in {zone}")
    return min(first, second, key=lambda micros: abs(micros - near))

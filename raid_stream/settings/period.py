"""A length of time, or a number of samples."""

import re
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from raid_stream._clock import DAY, HOUR, MINUTE, SECOND

_UNITS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 1000, "us": 1}
_PATTERN = re.compile(r"(\d+(?:\.\d+)?)\s*(samples?|ms|us|[smhd])")
_LONGEST = 36_500 * DAY


@dataclass(frozen=True)
class Period:
    """`length` samples if `in_samples`, otherwise `length` microseconds of event time."""

    length: int
    in_samples: bool

    @classmethod
    def parse(cls, text: object) -> Self:
        """Read `400s`, `90m`, `3h`, `4d` or `5000 samples`."""
        if isinstance(text, cls):
            return text
        match = _PATTERN.fullmatch(str(text).strip().lower())
        if match is None:
            raise ValueError(f"{text!r} is not a period. Write 400s, 90m, 3h, 4d or 5000 samples")
        number, unit = float(match[1]), match[2]
        in_samples = unit not in _UNITS
        if in_samples and not number.is_integer():
            raise ValueError(f"{text!r} is not a whole number of samples")
        length = number * _UNITS.get(unit, 1)
        if length > _LONGEST:
            raise ValueError(f"{text!r} is too long. The most is 36500d")
        return cls(round(length), in_samples)

    def scaled(self, factor: float) -> Self:
        return type(self)(max(1, round(self.length * factor)), self.in_samples)

    def __str__(self) -> str:
        if self.in_samples:
            return f"{self.length} samples"
        if self.length == 0:
            return "0s"
        unit = next(unit for unit, size in _UNITS.items() if self.length % size == 0)
        return f"{self.length // _UNITS[unit]}{unit}"


def _in_time(period: Period) -> Period:
    if period.in_samples:
        raise ValueError(f"'{period}' must be a length of time, such as 30s or 5m")
    return period


AnyPeriod = Annotated[Period, PlainValidator(Period.parse), PlainSerializer(str)]
Duration = Annotated[AnyPeriod, AfterValidator(_in_time)]

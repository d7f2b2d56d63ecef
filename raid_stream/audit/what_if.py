"""Which alarms other settings would have added or dropped."""

from collections import defaultdict
from typing import NamedTuple

from raid_stream._clock import NEVER
from raid_stream.pipeline.output import Event, time_of

_Source = tuple[str, str, str | None, str | None]


class _Alarm(NamedTuple):
    event: Event
    first: int
    last: int


class Alarms:
    """The alarms of one version of history, each with the stretch for which it stood."""

    def __init__(self) -> None:
        self._by_source: dict[_Source, dict[str, _Alarm]] = defaultdict(dict)

    def add(self, event: Event) -> None:
        time = time_of(event)
        alarms = self._by_source[
            event["asset"], event["type"], event.get("kind"), event.get("signal")
        ]
        if event.get("state") == "raised":
            alarms[event["id"]] = _Alarm(event, time, -NEVER)
        elif event.get("state") != "cleared":
            began = time_of({"time": event["began"]})
            alarms[event["id"]] = _Alarm(event, began, time)
        elif raised := alarms.get(event["clears"]):
            alarms[event["clears"]] = raised._replace(last=time)

    def without(self, other: "Alarms") -> list[Event]:
        """Those that overlap none of the other's: an alarm that merely moves is the same one."""
        lone = []
        for source, alarms in self._by_source.items():
            theirs = sorted(other._by_source.get(source, {}).values(), key=lambda one: -one.first)
            for alarm in sorted(alarms.values(), key=lambda one: one.first):
                while theirs and theirs[-1].last < alarm.first:
                    theirs.pop()
                if not theirs or theirs[-1].first > alarm.last:
                    lone.append(alarm.event)
        return sorted(lone, key=time_of)

"""One asset's events as a list to read: each alarm once, with its beginning and its end."""

from collections.abc import Iterable

from raid_stream._clock import SECOND
from raid_stream.pipeline.output import Event, time_of

_SHOWN = (
    *("type", "kind", "signal", "causes", "signals", "value", "low", "high"),
    *("score", "threshold", "gap", "expected", "peak", "reason", "command"),
)


class AlarmList:
    """Events may come in any order, as they do when earlier history is loaded."""

    def __init__(self) -> None:
        self._entries: dict[str, Event] = {}
        #: How many `shrink` has dropped.
        self.omitted = 0

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            key = event.get("clears", event["id"])
            known, told = self._entries.get(key, {}), _entry(event) | {"id": key}
            if event.get("state") == "cleared":
                # The reading that cleared an alarm says nothing of why it was raised.
                told = {name: told[name] for name in told.keys() - {"value", "low", "high"}}
                self._entries[key] = known | told | {"began": known.get("began", told["began"])}
            elif known.get("ended") is not None:
                self._entries[key] = told | known | {"began": told["began"]}
            else:
                self._entries[key] = told

    def add_open(self, alarms: Iterable[Event]) -> None:
        """Note those alarms of a limits message that were raised before the events seen here."""
        unseen = (alarm for alarm in alarms if alarm["id"] not in self._entries)
        self.add(alarm | {"time": alarm["since"], "state": "raised"} for alarm in unseen)

    def shrink(self, count: int) -> None:
        """Keep the open alarms. Half the room goes to the newest, and half to the gravest."""
        if len(self) <= count:
            return
        entries = self.newest_first()
        newest, rest = entries[: count // 2], entries[count // 2 :]
        rest.sort(key=_gravity, reverse=True)
        room = max(count - len(newest), sum(entry["open"] for entry in rest))
        self.omitted += len(rest[room:])
        self._entries = {entry["id"]: entry for entry in newest + rest[:room]}

    def newest_first(self) -> list[Event]:
        return sorted(self._entries.values(), key=_recency, reverse=True)


def _entry(event: Event) -> Event:
    """Times are seconds since the epoch."""
    time, state = time_of(event) / SECOND, event.get("state")
    raised = time - event.get("duration", 0)
    return {name: event[name] for name in _SHOWN if name in event} | {
        "began": time_of({"time": event["began"]}) / SECOND if "began" in event else raised,
        "ended": None if state == "raised" else time,
        "open": state == "raised",
    }


def _recency(entry: Event) -> tuple[float, bool]:
    return entry["began"], entry["type"] != "limit_breach"


def _gravity(entry: Event) -> tuple[bool, bool, float]:
    length = (entry["ended"] or entry["began"]) - entry["began"]
    return entry["open"], entry["type"] != "limit_breach", length

"""Tells what was planted and what was detected, side by side."""

from raid_stream._clock import SECOND
from raid_stream.audit.wording import summary
from raid_stream.demo.plant import FAULTS, SHOW, Fault, Plant
from raid_stream.pipeline.output import Event, time_of


class Narrator:
    def __init__(self, plant: Plant) -> None:
        self.found: dict[Fault, Event] = {}
        self._plant = plant
        self._untold = sorted(FAULTS, key=lambda fault: fault.first)
        self._unplanned = 0

    def reach(self, time: int) -> None:
        """Announce the faults that have begun."""
        while self._untold and (began := self._plant.time_of(self._untold[0].first)) <= time:
            fault = self._untold.pop(0)
            self._say(began, "PLANTED", fault.asset, fault.story)

    def hear(self, event: Event) -> None:
        time, is_start = time_of(event), event.get("state") != "cleared"
        self.reach(time)
        self._say(time, event["type"], event["asset"], summary(event))
        planted = [
            fault
            for fault in FAULTS
            if fault.asset == event["asset"] and time >= self._plant.time_of(fault.first)
        ]
        self._unplanned += is_start and not planted and time < self._plant.time_of(SHOW)
        for fault in planted:
            blamed = [
                one["signal"] for one in event.get("causes", [])[:1] + event.get("signals", [])
            ]
            if is_start and event["type"] == fault.event and fault.signal in (None, *blamed):
                self.found.setdefault(fault, event)

    def conclude(self) -> None:
        print(f"\n{'Planted':46}Detected")
        for fault in FAULTS:
            outcome = "NOT FOUND"
            if event := self.found.get(fault):
                delay = (time_of(event) - self._plant.time_of(fault.first)) / SECOND
                naming = f", naming {fault.signal}" if fault.signal else ""
                outcome = f"{event['type']} after {delay:.1f} s{naming}"
            print(f"{fault.asset + ': ' + fault.story:46}{outcome}")
        print(
            f"\nFound {len(self.found)} of {len(FAULTS)} planted faults, with "
            f"{self._unplanned} alarms where none was planted.",
            flush=True,
        )

    def _say(self, time: int, what: str, asset: str, text: str) -> None:
        seconds = (time - self._plant.time_of(0)) / SECOND
        print(f"{seconds:6.1f} s  {what:17} {asset:13} {text}", flush=True)

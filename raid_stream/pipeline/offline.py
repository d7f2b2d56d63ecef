"""The pipeline on a file: the worker's own code, without a log or a clock."""

import sys
from typing import Any

from raid_stream._readings import Readings
from raid_stream.pipeline.monitor import Monitor
from raid_stream.pipeline.output import Output
from raid_stream.pipeline.roster import Roster
from raid_stream.pipeline.store import Store
from raid_stream.settings.rules import Rules


class Offline:
    def __init__(self, rules: Rules, source: str, trace: bool = False) -> None:
        #: The name of the file, for events' positions. It may change between calls.
        self.source = source
        self._roster = Roster()
        self._monitor = Monitor(rules, self._roster, Store.over({}), self._position, trace)
        self._line = 0

    def feed(self, readings: Readings) -> Output:
        out = Output()
        if len(readings):
            asset = self._roster.identify(readings.assets, sys.maxsize)[readings.asset]
            self._monitor.feed(readings, asset, readings.origin, out)
            self._line = int(readings.origin[-1])
        return out

    def finish(self) -> Output:
        """Score the rows that were still waiting for more input."""
        out = Output()
        self._monitor.flush(sorted(self._monitor.line.waiting), self._line, out, final=True)
        return out

    def describe(self) -> list[dict[str, Any]]:
        """Each asset's status and limits, as on the limits topic."""
        models = self._monitor.models.tolist()
        return [self._monitor.fleet.describe(model) for model in models if model >= 0]

    def _position(self, line: int) -> dict[str, Any]:
        return {"file": self.source, "line": line}

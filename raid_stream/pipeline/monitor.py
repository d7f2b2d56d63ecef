"""Readings in order to events: row assembly, then scoring and alarms. Files and Kafka share it."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import orjson

from raid_stream._readings import Floats, Ints, Layout, Readings
from raid_stream.pipeline.assembly.assembler import Assembled
from raid_stream.pipeline.assembly.line import Line, Stretch
from raid_stream.pipeline.fleet import Fleet, Rows
from raid_stream.pipeline.output import DeadLetter, Event, Output, time_of
from raid_stream.pipeline.roster import Roster
from raid_stream.pipeline.store import Folder, Store, join_parts, split_parts
from raid_stream.settings.asset import AssetSettings
from raid_stream.settings.rules import Rules

#: In `Monitor.models`, an asset that has had no row yet.
NO_MODEL = -1

_TRAY_VALUES = 200_000

WINDOWS = "window/"


def window_folder(asset: str) -> str:
    """Where in the store a scorer keeps the bulk of an asset's window."""
    return f"{WINDOWS}{asset}\0"


class _Tray:
    """Rows that wait to be scored together, in order. Each has the position that caused it."""

    def __init__(self, values: Floats) -> None:
        self._shared = values
        self._own: list[float] = []
        self._parts: list[Ints] = []
        self._singles: list[tuple[int, int, int, int]] = []

    def __bool__(self) -> bool:
        return bool(self._parts or self._singles)

    @property
    def is_full(self) -> bool:
        """Resampling can make thousands of rows from each reading."""
        return len(self._own) > _TRAY_VALUES

    def add_stretch(self, model: Ints, time: Ints, start: Ints, cause: Ints) -> None:
        """Rows whose values are among those that the tray was made with."""
        self._gather()
        self._parts.append(np.array([model, time, start, cause]))

    def add_row(self, model: int, time: int, values: list[float], cause: int) -> None:
        self._singles.append((model, time, len(self._shared) + len(self._own), cause))
        self._own += values

    def empty(self) -> tuple[Rows, Ints]:
        self._gather()
        model, time, start, cause = np.ascontiguousarray(np.hstack(self._parts))
        values = np.concatenate([self._shared, self._own]) if self._own else self._shared
        self._parts, self._own = [], []
        return Rows(model, time, start, values), cause

    def _gather(self) -> None:
        if self._singles:
            self._parts.append(np.array(self._singles, np.int64).T)
            self._singles = []


class Monitor:
    """Assets are known by their ids in the roster."""

    def __init__(
        self,
        rules: Rules,
        roster: Roster,
        store: Store,
        position: Callable[[int], dict[str, Any]],
        trace: bool,
    ) -> None:
        self.rules = rules
        self.fleet = Fleet(rules, lambda name: Folder(store, window_folder(name)))
        self.line = Line(self.settings_of)
        #: Each asset's id in the fleet.
        self.models: Ints = np.zeros(0, np.int64)
        self._signals: dict[int, Layout] = {}
        self._roster = roster
        self._position = position
        self._trace = trace

    def settings_of(self, asset: int) -> AssetSettings:
        return self.rules.for_asset(self._roster.name(asset))

    def model_of(self, asset: int) -> int:
        return int(self.models[asset]) if asset < len(self.models) else NO_MODEL

    def feed(self, readings: Readings, asset: Ints, cause: Ints, out: Output) -> None:
        """Process readings. `asset` has each one's id, and `cause` the position that brought it."""
        out.readings += len(readings)
        tray = _Tray(readings.values)
        for step in self.line.assemble(readings, asset):
            if isinstance(step, Stretch):
                part = slice(*step)
                model = self.models[asset[part]]
                tray.add_stretch(model, readings.time[part], readings.bounds[part], cause[part])
            else:
                self._collect(step.asset, step.assembled, cause.item(step.reading), tray, out)
        self._score(tray, out)

    def flush(self, assets: Iterable[int], cause: int, out: Output, final: bool = False) -> None:
        """Score what these assets hold back."""
        tray = _Tray(np.zeros(0))
        for asset in assets:
            self._collect(asset, self.line.flush(asset, final), cause, tray, out)
        self._score(tray, out)

    def configure(self, rules: Rules, cause: int, out: Output) -> None:
        self.rules = rules
        self.line.configure()
        self.emit((event for _, event in self.fleet.configure(rules)), cause, out)

    def emit(self, events: Iterable[Event], cause: int, out: Output) -> None:
        for event in events:
            event["position"] = self._position(cause)
            out.events.append(event)
            time = time_of(event)
            out.cover(time, time)

    def restart(self, asset: int) -> None:
        """Forget an asset's timeline and held values."""
        self.line.forget(asset)

    def forget(self, asset: int) -> None:
        """Forget an asset that has left the fleet."""
        self.line.forget(asset)
        if self._signals.pop(asset, None) is not None:
            self.models[asset] = NO_MODEL

    def dump(self, asset: int) -> bytes:
        model = self.model_of(asset)
        assembly = {"assembler": self.line.dump(asset), "signals": self._signals.get(asset)}
        return join_parts(orjson.dumps(assembly), self.fleet.dump(model) if model >= 0 else b"")

    def load(self, asset: int, data: bytes) -> None:
        text, model = split_parts(data)
        assembly = orjson.loads(text)
        self.line.load(asset, assembly["assembler"])
        if model:
            self._signals[asset] = tuple(assembly["signals"])
            self._set_model(asset, self.fleet.load(self._roster.name(asset), model))

    def _collect(self, asset: int, got: Assembled, cause: int, tray: _Tray, out: Output) -> None:
        for time, signals, values in got.rows:
            if signals != self._signals.get(asset):
                self._take_signals(asset, signals, cause, tray, out)
            tray.add_row(self.models.item(asset), time, values, cause)
        if tray.is_full:
            self._score(tray, out)
        for (time, given, _, origin), reason, detail in got.refusals:
            name = self._roster.name(asset)
            out.dead_letters.append(DeadLetter(name, time, given, origin, reason, detail))

    def _take_signals(
        self, asset: int, signals: Layout, cause: int, tray: _Tray, out: Output
    ) -> None:
        if asset in self._signals:
            self._score(tray, out)
            self.emit(self.fleet.set_signals(self.model_of(asset), signals), cause, out)
        else:
            self._set_model(asset, self.fleet.enrol(self._roster.name(asset), signals))
        self._signals[asset] = signals

    def _set_model(self, asset: int, model: int) -> None:
        if asset >= len(self.models):
            self.models = np.pad(self.models, (0, asset + 1), constant_values=NO_MODEL)
        self.models[asset] = model

    def _score(self, tray: _Tray, out: Output) -> None:
        if not tray:
            return
        rows, cause = tray.empty()
        outcome = self.fleet.process(rows, self._trace)
        out.cover(int(rows.time.min()), int(rows.time.max()))
        for row, event in outcome.events:
            self.emit([event], cause.item(row), out)
        out.traces += outcome.traces
        out.notices += outcome.notices

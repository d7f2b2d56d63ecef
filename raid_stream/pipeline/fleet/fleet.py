"""The detector for any number of assets."""

import math
from collections.abc import Callable

import numpy as np

from raid_stream._clock import NEVER
from raid_stream._readings import Ints, Layout
from raid_stream.detector.scorer import Archive, Summary
from raid_stream.pipeline.fleet import batches, snapshot
from raid_stream.pipeline.fleet.batches import Outcome, Rows
from raid_stream.pipeline.fleet.events import Event
from raid_stream.pipeline.fleet.kernels import records as r
from raid_stream.pipeline.fleet.replan import replan
from raid_stream.pipeline.fleet.roster import Roster
from raid_stream.pipeline.fleet.standing import Standing
from raid_stream.settings.rules import Rules

#: The gap limit of an asset that cannot fall silent now. It is safe to add to any time.
NO_LIMIT = -NEVER


class Fleet:
    """Turns rows into events.

    It reads no clock and does no I/O. An asset's events depend only on its own rows, settings and
    commands: not on where batches end, on other assets, on its id, or on a dump and load.
    """

    def __init__(self, rules: Rules, archive_for: Callable[[str], Archive] | None = None) -> None:
        self._roster = Roster(rules)
        self._archive_for = archive_for or (lambda name: {})

    def enrol(self, name: str, signals: Layout) -> int:
        """Add an asset that has seen nothing. Ids are small, and are reused after `retire`."""
        roster = self._roster
        asset = roster.add(name, roster.plan(name, signals), self._archive_for(name))
        asset.pool.tables.latest[asset.slot] = math.nan
        roster.start_learning(asset)
        roster.touch(asset)
        return asset.id

    def set_signals(self, asset: int, signals: Layout) -> list[Event]:
        """Add or drop signals. Detection on the others goes on."""
        found = self._roster[asset]
        return replan(self._roster, found, self._roster.plan(found.name, signals), "signal_dropped")

    def process(self, rows: Rows, trace: bool = False) -> Outcome:
        """Judge each row, then learn from it."""
        return batches.process(self._roster, rows, trace)

    def configure(self, rules: Rules) -> list[tuple[int, Event]]:
        """Change the settings, and return events by asset id. Only a new scorer relearns."""
        roster = self._roster
        roster.settings = rules
        assets = sorted(filter(None, roster.assets), key=lambda asset: asset.name)
        return [
            (asset.id, event)
            for asset in assets
            for event in replan(
                roster, asset, roster.plan(asset.name, asset.plan.layout), "settings"
            )
        ]

    def gap_limits(self) -> Ints:
        """By asset id, the longest wait for a reading that is not yet a silence."""
        return self._gap_limits(slice(len(self._roster.assets)))

    def silence(self, asset: int) -> list[Event]:
        """Report that the asset's gap limit has passed. Its next row clears the alarm."""
        roster, found = self._roster, self._roster[asset]
        limit = self._gap_limits(slice(asset, asset + 1))[0]
        if limit == NO_LIMIT:
            return []
        state = roster.states[asset]
        state["silent"], state["silent_since"] = True, state["time"] + limit
        roster.touch(found)
        return Standing(roster, found).announce_silence()

    def reset(self, asset: int) -> list[Event]:
        """Forget all that was learned, and the time too: the sender's clock may have been wrong."""
        roster, found = self._roster, self._roster[asset]
        events = self._start_afresh(asset, "reset")
        roster.start_learning(found)
        roster.sampling[asset] = 0
        found.pool.tables.prior[found.slot] = 0
        state = roster.states[asset]
        state["silent"] = state["started"] = False
        roster.touch(found)
        return events

    def accept(self, asset: int) -> list[Event]:
        """Take the present behaviour as normal. Fixed limits and a silence still stand."""
        found = self._roster[asset]
        events = self._start_afresh(asset, "accepted", keep=(r.FIXED, r.SILENCE))
        found.pool.scorer.accept(found.model, found.params, found.archive)
        return events

    def shelve(self, asset: int, on: bool) -> list[Event]:
        """A shelved asset goes on scoring and learning, and raises nothing."""
        roster, found = self._roster, self._roster[asset]
        if roster.states[asset]["shelved"] == on:
            return []
        roster.states[asset]["shelved"] = on
        roster.touch(found)
        standing = Standing(roster, found)
        return standing.clear("shelved") if on else standing.announce_silence()

    def retire(self, asset: int) -> list[Event]:
        """Free the asset's id and state, and empty its archive."""
        found = self._roster[asset]
        events = Standing(self._roster, found).clear("retired")
        found.archive.clear()
        self._roster.remove(found)
        return events

    def dump(self, asset: int) -> bytes:
        """Everything about the asset but its archive. The caller adds the format version."""
        return snapshot.dump(self._roster, self._roster[asset])

    def load(self, name: str, data: bytes) -> int:
        """Add a dumped asset. Its scorer and features must be those of the present settings."""
        return snapshot.load(self._roster, name, data, self._archive_for).id

    def describe(self, asset: int) -> Event:
        """The asset's message for the limits topic."""
        return Standing(self._roster, self._roster[asset]).describe()

    def changed(self) -> list[int]:
        """The ids whose status, shelving or open alarms changed since the last call."""
        (assets,) = self._roster.changed.nonzero()
        self._roster.changed[assets] = False
        found: list[int] = assets.tolist()
        return found

    def statuses(self) -> dict[str, int]:
        """The number of assets in each status."""
        statuses = self._roster.states["status"][self._roster.rules["enrolled"]]
        counts = np.bincount(statuses, minlength=len(r.STATUSES))
        return dict(zip(r.STATUSES, counts.tolist(), strict=True))

    def summary(self, asset: int) -> tuple[Layout, Summary]:
        """The model, and the signals and features that it covers."""
        found = self._roster[asset]
        return found.plan.signals, found.pool.scorer.summary(found.model, found.params)

    def _gap_limits(self, assets: slice) -> Ints:
        roster = self._roster
        states, learned = roster.states[assets], roster.sampling["limit"][assets]
        limits = np.minimum(learned, NO_LIMIT).astype(np.int64)
        limits = np.maximum(limits, roster.rules["silence"][assets])
        return np.where((learned == 0) | states["silent"] | states["off"], NO_LIMIT, limits)

    def _start_afresh(self, asset: int, reason: str, keep: tuple[int, ...] = ()) -> list[Event]:
        """Clear alarms, and drop the evidence of those still waiting out their on delay."""
        found = self._roster[asset]
        events = Standing(self._roster, found).clear(reason, lambda kind, _: kind not in keep)
        tables = found.pool.tables
        tables.system[found.slot] = 0
        tables.alarms[found.slot, :, [r.DYNAMIC, r.FROZEN]] = 0
        return events

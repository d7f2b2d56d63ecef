"""Moves an asset to other signals or settings, keeping all that still applies."""

import math

import numpy as np

from raid_stream.pipeline.fleet.events import Event
from raid_stream.pipeline.fleet.kernels import records as r
from raid_stream.pipeline.fleet.plan import Plan
from raid_stream.pipeline.fleet.roster import Asset, Roster
from raid_stream.pipeline.fleet.standing import Standing


def replan(roster: Roster, asset: Asset, plan: Plan, reason: str) -> list[Event]:
    """Return the clearing of the alarms that have lost their signal, limit or model."""
    old = asset.plan
    relearns = plan.settings.scorer != old.settings.scorer
    kept = set(plan.identities)

    def ends(kind: int, column: int) -> bool:
        if column >= 0 and old.identities[column] not in kept:
            return True
        if kind == r.FIXED:
            return old.signals[column] not in plan.settings.limits
        return relearns and kind != r.SILENCE

    events = Standing(roster, asset).clear(reason, ends)
    if relearns or plan.identities != old.identities:
        _move(roster, asset, plan, relearns)
    asset.plan = plan
    roster.apply(asset)
    if relearns:
        roster.start_learning(asset)
        roster.touch(asset)
    if not set(plan.misnamed) <= set(old.misnamed):
        roster.states[asset.id]["told_misnamed"] = False
    return events


def _move(roster: Roster, asset: Asset, plan: Plan, relearns: bool) -> None:
    source, slot, target = asset.pool, asset.slot, roster.pool(plan)
    before = {identity: column for column, identity in enumerate(asset.plan.identities)}
    columns = np.array([before.get(identity, -1) for identity in plan.identities], np.int64)
    model = target.blank_model
    if not relearns:
        model = target.scorer.adopt(asset.model.copy(), asset.archive, len(before), columns)

    asset.pool, asset.slot = target, target.take_slot(asset.archive)
    asset.model[:] = model
    target.tables.system[asset.slot] = source.tables.system[slot]
    target.tables.latest[asset.slot] = math.nan
    carried = columns >= 0
    for name in ("latest", "alarms", "blame", "prior"):
        old, new = getattr(source.tables, name)[slot], getattr(target.tables, name)[asset.slot]
        for field in old.dtype.names:
            new[field][carried] = old[field][columns[carried]]
    roster.vacate(source, slot)

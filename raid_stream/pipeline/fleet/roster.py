"""Who is enrolled, and the state that every asset has whatever its signals."""

import math
from dataclasses import dataclass

import numpy as np

from raid_stream._readings import Floats, Layout
from raid_stream.detector.sampling import SAMPLING
from raid_stream.detector.scorer import Archive
from raid_stream.pipeline.fleet.kernels import records as r
from raid_stream.pipeline.fleet.kernels.alarms import status_of
from raid_stream.pipeline.fleet.plan import Plan
from raid_stream.pipeline.fleet.pool import Pool, doubled
from raid_stream.settings.rules import Rules

_PLANS_KEPT = 1024


@dataclass(slots=True)
class Asset:
    id: int
    name: str
    plan: Plan
    pool: Pool
    slot: int
    archive: Archive

    @property
    def model(self) -> Floats:
        model: Floats = self.pool.models[self.slot]
        return model

    @property
    def params(self) -> Floats:
        params: Floats = self.pool.params[self.slot]
        return params


class Roster:
    """Every array here is indexed by asset id."""

    def __init__(self, rules: Rules) -> None:
        self.settings = rules
        self.assets: list[Asset | None] = []
        self.pools: dict[tuple[str, int], Pool] = {}
        self.rules = np.zeros(1, r.RULE)
        self.states = np.zeros(1, r.STATE)
        self.sampling = np.zeros(1, SAMPLING)
        self.deviations = np.zeros(1)
        self.changed = np.zeros(1, np.bool_)
        self.tally = np.zeros(1, np.int64)
        self._free: list[int] = []
        self._plans: dict[tuple[int, Layout], Plan] = {}

    def __getitem__(self, asset: int) -> Asset:
        found = self.assets[asset] if 0 <= asset < len(self.assets) else None
        if found is None:
            raise ValueError(f"no asset has the id {asset}. Enrol or load it first")
        return found

    def plan(self, name: str, layout: Layout) -> Plan:
        if not layout or len(set(layout)) < len(layout):
            raise ValueError(f"asset {name!r} needs one or more distinct signals, not {layout!r}")
        settings = self.settings.for_asset(name)
        # A plan holds its settings, so their id cannot be reused while it is kept.
        key = id(settings), tuple(layout)
        if key not in self._plans:
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.clear()
            self._plans[key] = Plan.make(settings, key[1])
        return self._plans[key]

    def pool(self, plan: Plan) -> Pool:
        key = plan.settings.scorer, len(plan.signals)
        if key not in self.pools:
            self.pools[key] = Pool(len(self.pools), plan.settings, key[1])
        return self.pools[key]

    def add(self, name: str, plan: Plan, archive: Archive) -> Asset:
        """A new asset with its settings in force. The caller gives it a model."""
        pool = self.pool(plan)
        asset = Asset(self._take_id(), name, plan, pool, pool.take_slot(archive), archive)
        self.assets[asset.id] = asset
        self.apply(asset)
        return asset

    def apply(self, asset: Asset) -> None:
        """Put the asset's plan where the compiled stages read it."""
        plan, pool = asset.plan, asset.pool
        self.rules[asset.id] = plan.rule
        rule = self.rules[asset.id]
        rule["pool"], rule["slot"] = pool.index, asset.slot
        self.deviations[asset.id] = plan.deviations
        pool.tables.recipes[asset.slot] = plan.recipes
        pool.set_params(asset.slot, plan.settings)

    def start_learning(self, asset: Asset) -> None:
        """Give the asset a model that has seen nothing."""
        asset.archive.clear()
        asset.model[:] = asset.pool.blank_model
        latest = asset.pool.tables.latest[asset.slot]
        latest["low"], latest["high"] = asset.plan.recipes["low"], asset.plan.recipes["high"]
        state = self.states[asset.id]
        state["score"] = state["threshold"] = state["severity"] = math.nan
        state["ready"] = state["starved"] = False

    def vacate(self, pool: Pool, slot: int) -> None:
        """Free a slot. An asset whose tags appear one by one leaves an empty pool at each step."""
        pool.free_slot(slot)
        if pool.is_empty:
            self.pools = {key: one for key, one in self.pools.items() if one is not pool}
            for index, one in enumerate(self.pools.values()):
                one.index = index
            self.rules["pool"] -= self.rules["pool"] > pool.index

    def remove(self, asset: Asset) -> None:
        self.vacate(asset.pool, asset.slot)
        for array in (self.rules, self.states, self.sampling, self.changed):
            array[asset.id] = 0
        self.assets[asset.id] = None
        self._free.append(asset.id)

    def touch(self, asset: Asset) -> None:
        """Note that something other than a row changed the asset."""
        state = self.states[asset.id]
        state["status"] = status_of(state)
        self.changed[asset.id] = True

    def _take_id(self) -> int:
        if self._free:
            return self._free.pop()
        if len(self.assets) == len(self.rules):
            for name in ("rules", "states", "sampling", "deviations", "changed", "tally"):
                setattr(self, name, doubled(getattr(self, name)))
        self.assets.append(None)
        return len(self.assets) - 1

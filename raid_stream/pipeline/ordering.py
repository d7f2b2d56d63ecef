"""Restores event-time order for assets whose readings come through several source partitions.

Sources are read at different speeds, so the log alone is not in order. A reading is held until
every source has been read to where its end stood a moment after that reading was. By then, whatever
was sent before it has arrived. An idle source is read to its end at once, so it stalls nothing.

Two things keep this cheap. An asset that is known to use one source is not held. And a long backlog
is not held whole: past `_CROWDED` readings, those older than the event time that every lagging
source has reached go on. Held readings live in the store, which spills to disk.
"""

from collections.abc import Callable, Iterator, MutableMapping
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from raid_stream._clock import MINUTE, NEVER, SECOND
from raid_stream._readings import Ints, Readings
from raid_stream.pipeline import log
from raid_stream.pipeline.log import Block, Progress, Tick
from raid_stream.pipeline.roster import MANY_SOURCES, NO_SOURCE, Roster

#: Allows for producers that send to their partitions at slightly different moments.
_SETTLE = SECOND
#: A reading this recent is live, and does not wait for the backlog of an unrelated source.
_LIVE = MINUTE
_CROWDED = 100_000
_FOREVER = -NEVER
_UNHEARD = Progress(caught_up=NEVER, reached=NEVER, behind=True)

#: A reading's origin has its source's code above this bit, and its offset below.
_OFFSET_BITS = 48

Mask = NDArray[np.bool_]


class _Piece(NamedTuple):
    """What is known of some held readings without loading them."""

    clock: int
    earliest: int
    size: int


class _Held(NamedTuple):
    """Pieces loaded end to end, with each reading's asset id and clock."""

    readings: Readings
    asset: Ints
    clock: Ints


class Ordering:
    def __init__(
        self, roster: Roster, shelf: MutableMapping[str, bytes], stored: dict[str, Any]
    ) -> None:
        self._roster = roster
        self._shelf = shelf
        self._codes: dict[str, int] = stored.get("codes", {})
        self._expected: list[str] = stored.get("expected", [])
        self._progress = {name: Progress(*told) for name, told in stored.get("progress", [])}
        self._pieces = {name: _Piece(*piece) for name, piece in stored.get("pieces", [])}

    def dump(self) -> dict[str, Any]:
        return {
            "codes": self._codes,
            "expected": self._expected,
            "progress": [[name, list(told)] for name, told in self._progress.items()],
            "pieces": [[name, list(piece)] for name, piece in self._pieces.items()],
        }

    @property
    def held(self) -> int:
        return sum(piece.size for piece in self._pieces.values())

    @property
    def caught_up(self) -> int:
        """The wall-clock time up to which every source is in the log."""
        return min((told.caught_up for told in self._reports()), default=NEVER)

    def mark_origins(self, block: Block) -> None:
        """Add the source to each reading's origin, which must outlast the block."""
        code = self._codes.setdefault(block.source, len(self._codes) + 1)
        block.readings.origin[:] += code << _OFFSET_BITS

    def locate(self, origin: int) -> tuple[str, int]:
        """The source and offset of a marked origin."""
        code, offset = divmod(origin, 1 << _OFFSET_BITS)
        return next(name for name, known in self._codes.items() if known == code), offset

    def admit(self, offset: int, block: Block, known: Ints) -> Readings | None:
        """The readings of a block that need not wait. `known` has the id of each of its assets."""
        roster, readings = self._roster, block.readings
        code, before = self._codes[block.source], roster["source"][known]
        alone = (before == code) | (before == NO_SOURCE)
        roster["source"][known] = np.where(alone, code, MANY_SOURCES)

        free = alone & (roster["settled"][known] == 1) & (roster["held"][known] == 0)
        if block.behind or self._any_behind():
            free[readings.asset[np.abs(readings.time - block.clock) > _LIVE]] = False
        if free.all():
            return readings
        passing = free[readings.asset]
        np.add.at(roster["held"], known[readings.asset[~passing]], 1)
        waiting = readings.take(np.flatnonzero(~passing)) if free.any() else readings
        self._hold(str(offset), block.clock, waiting)
        return readings.take(np.flatnonzero(passing)) if free.any() else None

    def advance(self, tick: Tick) -> Iterator[Readings]:
        """The readings that need wait no longer."""
        self._expected = [
            f"{topic}:{partition}"
            for topic, partitions in tick.topics.items()
            for partition in range(partitions)
        ]
        for source, told in tick.progress.items():
            earlier = self._progress.get(source, _UNHEARD)
            # A source's new reader knows less than its last one did, until it has caught up.
            self._progress[source] = told._replace(caught_up=max(told.caught_up, earlier.caught_up))
        yield from self._relieve()
        yield from self._release_ripe()

    def _reports(self) -> Iterator[Progress]:
        return (self._progress.get(source, _UNHEARD) for source in self._expected)

    def _any_behind(self) -> bool:
        return any(told.behind for told in self._reports())

    def _relieve(self) -> Iterator[Readings]:
        """Let the oldest go, a slice at a time, while too many are held."""
        reached = min((told.reached for told in self._reports() if told.behind), default=_FOREVER)
        while self.held > _CROWDED:
            pieces = sorted(self._pieces.values(), key=lambda piece: piece.earliest)
            last = np.searchsorted(np.cumsum([piece.size for piece in pieces]), _CROWDED // 2)
            cutoff, before = min(reached - 1, pieces[last].earliest), self.held
            names = [name for name, piece in self._pieces.items() if piece.earliest <= cutoff]
            yield from self._release(names, lambda held, end=cutoff: self._until(held, end))  # type: ignore[misc]
            if before - self.held < _CROWDED // 100:
                return

    def _until(self, held: _Held, cutoff: int) -> Mask:
        """Readings up to a time. Those of a single source never overtake each other."""
        due: Mask = held.readings.time <= cutoff
        first_waiting = np.full(len(self._roster.names), len(due))
        np.minimum.at(first_waiting, held.asset[~due], np.flatnonzero(~due))
        in_turn = np.arange(len(due)) < first_waiting[held.asset]
        return due & (in_turn | self._spread(held.asset))

    def _release_ripe(self) -> Iterator[Readings]:
        safe, behind = self.caught_up - _SETTLE, self._any_behind()
        ripe = [name for name, piece in self._pieces.items() if piece.clock <= safe]

        def choose(held: _Held) -> Mask:
            is_ripe = held.clock <= safe
            self._roster["settled"][held.asset[is_ripe]] = 1
            cutoff = np.full(len(self._roster.names), NEVER)
            np.maximum.at(cutoff, held.asset[is_ripe], held.readings.time[is_ripe])
            alone = is_ripe if behind else self._roster["settled"][held.asset] == 1
            spread = held.readings.time <= cutoff[held.asset]
            return np.where(self._spread(held.asset), spread, alone)

        if ripe:
            yield from self._release(ripe if self.held > 2 * _CROWDED else [*self._pieces], choose)

    def _spread(self, assets: Ints) -> Mask:
        return cast(Mask, self._roster["source"][assets] == MANY_SOURCES)

    def _release(self, names: list[str], choose: Callable[[_Held], Mask]) -> Iterator[Readings]:
        if not names:
            return
        blocks = [cast(Block, log.decode(self._shelf[name], "Held readings")) for name in names]
        sizes = [len(block.readings) for block in blocks]
        readings = Readings.join([block.readings for block in blocks])
        asset = self._roster.identify(readings.assets, room=0)[readings.asset]
        going = choose(_Held(readings, asset, np.repeat([block.clock for block in blocks], sizes)))

        parts = np.split(going, np.cumsum(sizes)[:-1])
        for name, block, gone in zip(names, blocks, parts, strict=True):
            if gone.all():
                del self._shelf[name], self._pieces[name]
            elif gone.any():
                self._hold(name, block.clock, block.readings.take(np.flatnonzero(~gone)))

        order = np.flatnonzero(going)
        np.subtract.at(self._roster["held"], asset[order], 1)
        spread = self._spread(asset[order])
        order[spread] = order[spread][np.argsort(readings.time[order[spread]], kind="stable")]
        if len(order):
            yield readings.take(order)

    def _hold(self, name: str, clock: int, readings: Readings) -> None:
        self._shelf[name] = log.encode_block(Block("", clock, False, readings))
        self._pieces[name] = _Piece(clock, int(readings.time.min()), len(readings))

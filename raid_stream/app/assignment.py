"""Shares partitions among workers: evenly, moving as few as possible, to standbys first."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def share(
    items: Sequence[Item],
    held: Mapping[str, Collection[Item]],
    warm: Mapping[str, Collection[Item]],
) -> dict[str, list[Item]]:
    """Give each item to one worker. `held` has every worker, and `warm` their standby copies."""
    least, extra = divmod(len(items), len(held))
    shares: dict[str, list[Item]] = {worker: [] for worker in sorted(held)}

    def has_room(worker: str) -> bool:
        full = sum(len(one) > least for one in shares.values())
        return len(shares[worker]) < least + (full < extra)

    left = list(items)
    for claims in (held, warm, dict.fromkeys(held, items)):
        for item in list(left):
            able = [w for w in shares if item in claims.get(w, ()) and has_room(w)]
            if able:
                shares[min(able, key=lambda worker: len(shares[worker]))].append(item)
                left.remove(item)
    return shares


def place_standbys(
    active: Mapping[str, Sequence[int]], warm: Mapping[str, Collection[int]], copies: int
) -> dict[str, list[int]]:
    """Give each partition to up to `copies` more workers, those that have its state first."""
    standbys: dict[str, list[int]] = {worker: [] for worker in active}
    most = -(-sum(map(len, active.values())) * copies // len(active))
    for owner, partitions in active.items():
        for partition in partitions:
            ranked = sorted(
                (len(mine) >= most, partition not in warm[worker], len(mine), worker)
                for worker, mine in standbys.items()
                if worker != owner
            )
            for *_, worker in ranked[:copies]:
                standbys[worker].append(partition)
    return standbys

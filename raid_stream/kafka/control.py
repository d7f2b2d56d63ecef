"""The control topic: what a deployment is, and the settings in force.

A settings change goes to the control topic and to every partition of the log in one transaction.
Detection follows the log. The control topic is the copy that a starting worker can read quickly.
"""

import asyncio
import getpass
import random
import socket
import uuid
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import orjson

from raid_stream import _clock, _versions
from raid_stream._errors import RaidError
from raid_stream.kafka.clients import PASSING, refuse_if_denied
from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.reader import read_table
from raid_stream.kafka.transactor import Pair, Transactor
from raid_stream.pipeline import log
from raid_stream.pipeline.log import Policy
from raid_stream.settings.load import Settings
from raid_stream.settings.rules import Rules
from raid_stream.settings.source import Source

_IDENTITY = b"deployment"
_POLICY = b"policy/"
_ATTEMPTS = 8


@dataclass(frozen=True)
class Deployment:
    #: Tells its state on disk from that of another deployment with the same prefix.
    identity: str
    partitions: int
    #: Oldest first.
    policies: list[Policy]

    @property
    def policy(self) -> Policy:
        return self.policies[-1]

    @property
    def sources(self) -> list[Source]:
        return [Source.read(stored) for stored in self.policy.sources]


async def find(cluster: Cluster) -> Deployment | None:
    if cluster.name("control") not in await cluster.topics():
        return None
    table = await read_table(cluster, cluster.partition("control"))
    if _IDENTITY not in table:
        return None
    what = f"A record of {cluster.name('control')}"
    identity = orjson.loads(_versions.unwrap(table[_IDENTITY], what))
    policies = [log.decode(value, what) for key, value in table.items() if key.startswith(_POLICY)]
    in_order = sorted(cast(list[Policy], policies), key=lambda policy: policy.revision)
    return Deployment(identity["identity"], identity["partitions"], in_order)


async def require(cluster: Cluster) -> Deployment:
    if deployment := await find(cluster):
        return deployment
    raise RaidError(
        f"No worker has run with the prefix {cluster.connection.prefix!r} on "
        f"{cluster.connection.broker}. Start `raid-stream worker`, or check --prefix."
    )


def whoami() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "unknown"
    return f"{user}@{socket.gethostname()}"


def draft(settings: Settings, by: str) -> Policy:
    sources = [source.model_dump(mode="json", exclude_defaults=True) for source in settings.sources]
    return Policy(0, _clock.now(), by, settings.rules.to_json(), sources, settings.max_assets)


def differences(old: Policy, new: Policy) -> list[str]:
    """Each setting that differs, with both values."""
    before, after = dict(_flat(old)), dict(_flat(new))
    return [
        f"{name}: {_shown(before.get(name))} -> {_shown(after.get(name))}"
        for name in before | after
        if before.get(name) != after.get(name)
    ]


async def publish(
    cluster: Cluster,
    partitions: int,
    policy: Policy,
    needed: Callable[[Deployment], Awaitable[bool]],
) -> Deployment:
    """Put settings in force, in a new deployment or if `needed` says so of the existing one."""
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            # Whoever starts this producer later fences it, so nothing is written on an old view.
            async with Transactor(cluster, "control") as transactor:
                found = await find(cluster)
                if found and not await needed(found):
                    return found
                return await _write(cluster, transactor, found, partitions, policy)
        except PASSING as error:
            refuse_if_denied(error)
            if not attempts_left:
                raise
            await asyncio.sleep(random.uniform(0.1, 1.5))
    raise AssertionError("unreachable")


async def _write(
    cluster: Cluster, transactor: Transactor, old: Deployment | None, count: int, policy: Policy
) -> Deployment:
    old = old or Deployment(uuid.uuid4().hex, count, [])
    policy = policy._replace(revision=len(old.policies) + 1)
    record = log.encode(policy)
    if len(record) > log.MAX_BLOCK_BYTES:
        raise RaidError(
            f"The settings take {len(record)} bytes, and the most is {log.MAX_BLOCK_BYTES}. "
            "Use patterns for assets that share settings."
        )
    identity = orjson.dumps({"identity": old.identity, "partitions": old.partitions})
    writes: dict[Any, list[Pair]] = {
        cluster.partition("readings", number): [(None, record)] for number in range(old.partitions)
    }
    writes[cluster.partition("control")] = [
        (_IDENTITY, _versions.PREFIX + identity),
        (b"%s%d" % (_POLICY, policy.revision), record),
    ]
    await transactor.write(writes)
    return Deployment(old.identity, old.partitions, [*old.policies, policy])


def _flat(policy: Policy) -> Iterator[tuple[str, Any]]:
    rules = Rules.from_json(policy.rules).to_json()
    yield from rules["defaults"].items()
    for pattern, changes in rules["assets"]:
        yield from ((f'assets."{pattern}".{name}', value) for name, value in changes.items())
    yield "order of assets", [pattern for pattern, _ in rules["assets"]]
    yield "sources", policy.sources
    yield "max_assets", policy.max_assets


def _shown(value: Any) -> str:
    return "unset" if value is None else orjson.dumps(value).decode()

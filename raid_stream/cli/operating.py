"""The work of `status`, `apply` and the commands that act on one asset."""

import asyncio
import difflib
import uuid
from collections import Counter
from collections.abc import Iterator
from typing import Any

import orjson
from aiokafka import TopicPartition

from raid_stream import _clock
from raid_stream._errors import RaidError, SettingsError
from raid_stream._text import printable
from raid_stream.kafka import control
from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.control import Deployment
from raid_stream.kafka.reader import read_table
from raid_stream.kafka.topics import match_sources
from raid_stream.kafka.transactor import Transactor, partition_of
from raid_stream.pipeline import log
from raid_stream.pipeline.log import Action, Command
from raid_stream.settings.load import Settings
from raid_stream.settings.period import Period

_MOST_ALARMS = 50
_LONGEST_TEXT = 2000
_WAIT_SECONDS = 10


def draft(action: Action, asset: str, reason: str, by: str | None, duration: str | None) -> Command:
    now, by = _clock.now(), control.whoami() if by is None else by
    for flag, text in {"--reason": reason, "--by": by}.items():
        if not 0 < len(text.strip()) <= _LONGEST_TEXT:
            raise SettingsError(f"{flag} needs 1 to {_LONGEST_TEXT} characters.")
    if duration is None:
        return Command(action, asset, now, by, reason)
    try:
        period = Period.parse(duration)
    except ValueError as error:
        raise SettingsError(f"--for: {error}.") from None
    if period.in_samples or not period.length:
        raise SettingsError(f"--for {duration!r} must be a length of time, such as 30m or 8h.")
    return Command(action, asset, now, by, reason, now + period.length)


async def order(cluster: Cluster, command: Command) -> None:
    partitions = (await control.require(cluster)).partitions
    number = partition_of(command.asset, partitions)
    if command.asset.encode() not in await read_table(cluster, cluster.partition("limits", number)):
        names = [asset["asset"] for asset in await _fleet(cluster, partitions)]
        close = difflib.get_close_matches(command.asset, names, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise RaidError(f"There is no asset {command.asset!r}.{hint}")
    where = cluster.partition("readings", number)
    async with Transactor(cluster, f"command.{uuid.uuid4().hex}") as transactor:
        offset = (await transactor.write({where: [(None, log.encode(command))]}))[where]
    done = await _is_processed(cluster, where, offset)
    outcome = "has been carried out" if done else "will be carried out when a worker reaches it"
    print(printable(f"`{command.action}` on {command.asset} is in the log, and {outcome}."))


async def _is_processed(cluster: Cluster, where: TopicPartition, offset: int) -> bool:
    for _ in range(_WAIT_SECONDS * 5 if await cluster.members() else 0):
        if (await cluster.committed([where])).get(where, 0) > offset:
            return True
        await asyncio.sleep(0.2)
    return False


async def apply(cluster: Cluster, settings: Settings, by: str | None, dry_run: bool) -> None:
    before, policy = await control.require(cluster), control.draft(settings, by or control.whoami())

    async def needed(deployment: Deployment) -> bool:
        return bool(control.differences(deployment.policy, policy))

    if not await needed(before):
        print(f"These settings are already in force, as revision {before.policy.revision}.")
        return
    print("\n".join(map(printable, control.differences(before.policy, policy))))
    if not dry_run:
        after = await control.publish(cluster, before.partitions, policy, needed)
        print(f"Revision {after.policy.revision} is in force.")


async def status(cluster: Cluster, as_json: bool) -> None:
    deployment = await control.require(cluster)
    existing, members = await cluster.topics(), await cluster.members()
    sources = match_sources(cluster, deployment.sources, existing)
    assets = await _fleet(cluster, deployment.partitions)
    log_topic, policy = cluster.name("readings"), deployment.policy
    alarms = [{"asset": asset["asset"], **alarm} for asset in assets for alarm in asset["alarms"]]
    report = {
        "settings": {
            "revision": policy.revision,
            "time": _clock.rfc3339(policy.clock),
            "by": policy.by,
        },
        "workers": [
            {"name": name, "partitions": sorted(share.get(log_topic, []))}
            for name, share in members
        ],
        "lag": {
            topic: await _lag(cluster, topic, existing[topic]) for topic in [*sources, log_topic]
        },
        "assets": dict(Counter(asset["status"] for asset in assets).most_common()),
        "shelved": sorted(asset["asset"] for asset in assets if asset["shelved"]),
        "alarms": sorted(alarms, key=lambda alarm: alarm["since"], reverse=True),
    }
    print(orjson.dumps(report).decode() if as_json else "\n".join(map(printable, _lines(report))))


async def _fleet(cluster: Cluster, partitions: int) -> list[dict[str, Any]]:
    reads = (read_table(cluster, cluster.partition("limits", n)) for n in range(partitions))
    return [
        orjson.loads(value) for table in await asyncio.gather(*reads) for value in table.values()
    ]


async def _lag(cluster: Cluster, topic: str, partitions: int) -> int:
    places = [TopicPartition(topic, number) for number in range(partitions)]
    positions = await cluster.offsets(places, "start") | await cluster.committed(places)
    ends = await cluster.offsets(places, "stable")
    return sum(max(0, ends[place] - positions[place]) for place in places)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    yield "Settings: revision {revision}, put in force by {by} at {time}".format(
        **report["settings"]
    )
    yield f"Workers: {len(report['workers'])}"
    yield from ("  {name}  partitions {partitions}".format(**one) for one in report["workers"])
    yield "Lag, in records:"
    yield from (f"  {topic}  {lag}" for topic, lag in report["lag"].items())
    yield f"Assets: {sum(report['assets'].values())}"
    yield from (f"  {name}  {count}" for name, count in report["assets"].items())
    if report["shelved"]:
        yield f"Shelved: {', '.join(report['shelved'])}"
    yield f"Open alarms: {len(report['alarms'])}"
    for alarm in report["alarms"][:_MOST_ALARMS]:
        cells = (alarm.get(name) or "-" for name in ("since", "asset", "type", "signal", "id"))
        yield "  " + "  ".join(cells)
    if len(report["alarms"]) > _MOST_ALARMS:
        yield "  ... and older ones, which --json lists."

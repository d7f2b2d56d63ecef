"""Creates the deployment's topics from topics/topics.toml, and refuses ones that conflict."""

import asyncio
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from raid_stream._errors import RaidError, SettingsError
from raid_stream.kafka.clients import refuse_if_denied
from raid_stream.kafka.cluster import Cluster
from raid_stream.settings.period import Period
from raid_stream.settings.source import Source
from raid_stream.settings.worker import WorkerSettings

EVENT_TOPICS = {
    "system_anomaly": "system-anomalies",
    "limit_breach": "limit-breaches",
    "change_point": "change-points",
    "sampling_anomaly": "sampling-anomalies",
}

DEFAULT_PARTITIONS = 4
_LARGEST_BATCH = 1_000_000


@cache
def definitions() -> dict[str, dict[str, Any]]:
    package = Path(__file__).resolve().parents[1]
    folder = package / "_topics" if (package / "_topics").is_dir() else package.parent / "topics"
    return tomllib.loads((folder / "topics.toml").read_text())


async def ensure(
    cluster: Cluster, shorts: Iterable[str], partitions: int, settings: WorkerSettings
) -> None:
    wanted = {cluster.name(short): definitions()[short] for short in shorts}
    existing = await cluster.topics()
    await _check(cluster, wanted, existing, partitions)
    missing = {name: definition for name, definition in wanted.items() if name not in existing}
    if missing:
        await _create(cluster, missing, partitions, settings)
        async with asyncio.timeout(30):
            while not missing.keys() <= (existing := await cluster.topics()).keys():
                await asyncio.sleep(0.1)
        # Another worker may have been first, with other settings.
        await _check(cluster, missing, existing, partitions)


def match_sources(
    cluster: Cluster, sources: list[Source], existing: Iterable[str]
) -> dict[str, Source]:
    """Each sensor topic with the first source that matches it. A pattern never takes our own."""
    own = {cluster.name(short) for short in definitions() if short != "sensors"}
    foreign = sorted(name for name in existing if name not in own and not name.startswith("__"))
    found = {name: next((one for one in sources if one.matches(name)), None) for name in foreign}
    return {name: source for name, source in found.items() if source}


def check_count(name: str, found: int, expected: int) -> None:
    if found != expected:
        raise SettingsError(
            f"Topic {name} has {found} partitions, and this deployment needs {expected}. "
            "Assets and their state are placed by that count, so it cannot change. "
            "To use another count, start a new deployment with --prefix."
        )


async def _create(
    cluster: Cluster, topics: dict[str, dict[str, Any]], partitions: int, settings: WorkerSettings
) -> None:
    brokers = len((await cluster.admin.describe_cluster())["brokers"])
    replication = settings.replication or min(3, brokers)
    new = [
        NewTopic(
            name,
            _count(definition, partitions),
            replication,
            topic_configs=_config(definition, settings, replication),
        )
        for name, definition in topics.items()
    ]
    reply = await cluster.admin.create_topics(new)
    for name, code, message in reply.topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            refuse_if_denied(errors.for_code(code)(name))
            raise RaidError(f"Cannot create topic {name}: {message}")


def _count(definition: dict[str, Any], partitions: int) -> int:
    return fixed if isinstance(fixed := definition["partitions"], int) else partitions


def _config(
    definition: dict[str, Any], settings: WorkerSettings, replication: int
) -> dict[str, str]:
    config = {
        "cleanup.policy": "compact" if definition["cleanup"] == "compact" else "delete",
        "min.insync.replicas": str(min(2, max(1, replication - 1))),
        **definition.get("config", {}),
    }
    if retention := definition.get("retention"):
        period = settings.retention if retention == "audit" else Period.parse(retention)
        config["retention.ms"] = str(period.length // 1000)
    return config


async def _check(
    cluster: Cluster, wanted: dict[str, dict[str, Any]], existing: dict[str, int], partitions: int
) -> None:
    strict = [name for name in wanted if name in existing and wanted[name]["partitions"] != "any"]
    if not strict:
        return
    for name in strict:
        check_count(name, existing[name], _count(wanted[name], partitions))
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in strict]
    for reply in await cluster.admin.describe_configs(resources):
        for code, _, _, name, entries in reply.resources:
            refuse_if_denied(errors.for_code(code)(name))
            if not code:
                _check_config(name, {entry[0]: entry[1] for entry in entries}, wanted[name])


def _check_config(name: str, config: dict[str, str], definition: dict[str, Any]) -> None:
    if config["cleanup.policy"] != definition["cleanup"]:
        raise SettingsError(
            f"Topic {name} has cleanup.policy={config['cleanup.policy']}, and it needs "
            f"{definition['cleanup']}. Change the topic, or choose another --prefix."
        )
    if int(config["max.message.bytes"]) < _LARGEST_BATCH:
        raise SettingsError(
            f"Topic {name} has max.message.bytes={config['max.message.bytes']}, and it needs "
            f"at least {_LARGEST_BATCH}. Change the topic."
        )

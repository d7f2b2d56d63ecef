"""Puts readings on a sensor topic as native messages."""

import asyncio
from typing import Self

from aiokafka import AIOKafkaProducer

from raid_stream._readings import Readings
from raid_stream.formats.messages import encode_native
from raid_stream.kafka import topics
from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.transactor import BATCH_BYTES, Pair, batches, close, partition_of
from raid_stream.settings.worker import WorkerSettings

_SEND_SECONDS = 60


class Sender:
    def __init__(self, cluster: Cluster, topic: str, partitions: int) -> None:
        self._topic = topic
        self._partitions = partitions
        self._producer = AIOKafkaProducer(
            **cluster.options,
            enable_idempotence=True,
            compression_type="snappy",
            max_batch_size=BATCH_BYTES,
        )

    async def __aenter__(self) -> Self:
        await self._producer.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await close(self._producer)

    async def send(self, readings: Readings) -> None:
        """Returns when Kafka has them all."""
        homes = [partition_of(asset, self._partitions) for asset in readings.assets]
        pairs: dict[int, list[Pair]] = {home: [] for home in homes}
        for index, asset in enumerate(readings.asset.tolist()):
            pairs[homes[asset]].append(encode_native(readings, index))
        async with asyncio.timeout(_SEND_SECONDS):
            deliveries = [
                await self._producer.send_batch(batch, self._topic, partition=home)
                for home, some in pairs.items()
                for batch in batches(self._producer, some)
            ]
            await asyncio.gather(*deliveries)


async def sensors(cluster: Cluster, settings: WorkerSettings, topic: str | None = None) -> Sender:
    """A sender to a topic, by default the deployment's own, which is created if it is missing."""
    topic = topic or cluster.name("sensors")
    if topic == cluster.name("sensors"):
        count = settings.partitions or topics.DEFAULT_PARTITIONS
        await topics.ensure(cluster, ["sensors"], count, settings)
    return Sender(cluster, topic, await cluster.partition_count(topic))

"""Follows the event topics, as a downstream system would."""

from collections.abc import AsyncGenerator

from aiokafka import AIOKafkaConsumer, ConsumerRecord

from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.topics import EVENT_TOPICS


async def follow(
    cluster: Cluster, partitions: int, *, only_new: bool = False, forever: bool = True
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """Batches of committed events, each in the order in which they were published."""
    places = [cluster.partition(t, n) for t in EVENT_TOPICS.values() for n in range(partitions)]
    ends = await cluster.offsets(places, "stable")
    options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(**cluster.options, **options) as consumer:
        consumer.assign(places)
        for place in places if only_new else ():
            consumer.seek(place, ends[place])
        while forever or any([await consumer.position(place) < ends[place] for place in places]):
            found = await consumer.getmany(timeout_ms=200)
            records = [record for batch in found.values() for record in batch]
            yield sorted(records, key=lambda record: record.timestamp)

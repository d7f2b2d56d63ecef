"""The whole fleet, whichever workers own it, from the limits topic."""

from concurrent.futures import Executor

from aiokafka import AIOKafkaConsumer, TopicPartition

from raid_stream.console import page
from raid_stream.console.fleet_table import FleetTable, Query
from raid_stream.console.tailing import Tail
from raid_stream.kafka.cluster import Cluster

_IDLE_SECONDS = 300
#: Few enough that unpacking them does not hold up the worker's event loop.
_MOST_RECORDS = 2000


class FleetTail(Tail):
    def __init__(self, cluster: Cluster, thread: Executor, partitions: int) -> None:
        self._partitions = [cluster.partition("limits", number) for number in range(partitions)]
        self._table = FleetTable()
        #: The part read of what the topic held at first, or None once that is all of it.
        self._loading: float | None = 0.0
        super().__init__(cluster, thread, _IDLE_SECONDS)

    async def view(self, query: Query) -> bytes:
        state = {"loading": self._loading, "problem": self._problem}
        return await self._aside(lambda: page.encode(self._table.select(query) | state))

    async def _follow(self) -> None:
        await self._check_kafka(self._partitions[0])
        starts = await self._cluster.offsets(self._partitions, "start")
        ends = await self._cluster.offsets(self._partitions, "stable")
        consumer = AIOKafkaConsumer(
            **self._cluster.options,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
        )
        self._loading = 0.0
        try:
            await consumer.start()
            consumer.assign(self._partitions)
            while True:
                found = await consumer.getmany(timeout_ms=250, max_records=_MOST_RECORDS)
                messages = [(one.key, one.value) for batch in found.values() for one in batch]
                await self._aside(self._table.update, messages)
                await self._check_kafka(self._partitions[0])
                if self._loading is not None:
                    self._loading = await _progress(consumer, starts, ends)
        finally:
            await consumer.stop()


async def _progress(
    consumer: AIOKafkaConsumer, starts: dict[TopicPartition, int], ends: dict[TopicPartition, int]
) -> float | None:
    left = sum([max(0, end - await consumer.position(where)) for where, end in ends.items()])
    return 1 - left / max(left, sum(ends.values()) - sum(starts.values())) if left else None

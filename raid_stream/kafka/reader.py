"""Reads the committed records of one partition, from an exact offset."""

import asyncio
from collections.abc import AsyncIterator
from typing import Self

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from raid_stream.kafka import salvage
from raid_stream.kafka.cluster import Cluster

_FETCH_BYTES = 4 * 1024 * 1024
#: Bounds a batch's memory when the records are highly compressed.
_MOST_RECORDS = 20_000
#: Longer than a transaction can stay open.
_STALL_SECONDS = 90


class Reader:
    def __init__(self, cluster: Cluster, where: TopicPartition, position: int) -> None:
        self.where = where
        #: The next offset to read. It moves past transaction markers and aborted records too.
        self.position = position
        self._consumer = AIOKafkaConsumer(
            **cluster.options,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            max_partition_fetch_bytes=_FETCH_BYTES,
        )

    async def __aenter__(self) -> Self:
        try:
            await self._consumer.start()
        except BaseException:
            await self._consumer.stop()
            raise
        self._consumer.assign([self.where])
        self._consumer.seek(self.where, self.position)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._consumer.stop()

    @property
    def behind(self) -> bool:
        """Whether the last fetch left records unread."""
        return bool((self._consumer.last_stable_offset(self.where) or 0) > self.position)

    async def poll(self, seconds: float) -> list[ConsumerRecord]:
        self._consumer.resume(self.where)
        try:
            found = await self._consumer.getmany(
                timeout_ms=seconds * 1000, max_records=_MOST_RECORDS
            )
        except UnicodeDecodeError:
            records, self.position = await salvage.fetch(self._consumer, self.where, self.position)
            self._consumer.seek(self.where, self.position)
            return records
        self.position = await self._consumer.position(self.where)
        if found and not self.behind:
            # A fetch sent now would bring the next record or two, and the rest would miss the
            # next poll.
            self._consumer.pause(self.where)
        return list(found.get(self.where, ()))

    async def until(self, end: int) -> AsyncIterator[list[ConsumerRecord]]:
        """Batches of the records before an offset."""
        loop = asyncio.get_running_loop()
        waited = 0.0
        while (before := self.position) < end:
            began = loop.time()
            records = await self.poll(0.1)
            waited = waited + min(1, loop.time() - began) if self.position == before else 0
            if waited > _STALL_SECONDS:
                raise TimeoutError(f"{self.where.topic} gave nothing after offset {before}")
            if records and records[-1].offset >= end:
                records = [record for record in records if record.offset < end]
                self._consumer.seek(self.where, end)
                self.position = end
            if records:
                yield records


async def read(
    cluster: Cluster, where: TopicPartition, start: int | None = None, end: int | None = None
) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches of a range: by default all, waiting for the outcome of transactions now open."""
    start = await cluster.offset(where, "start") if start is None else start
    end = await cluster.offset(where, "end") if end is None else end
    if start < end:
        async with Reader(cluster, where, start) as reader:
            async for records in reader.until(end):
                yield records


async def read_table(cluster: Cluster, where: TopicPartition) -> dict[bytes, bytes]:
    """The latest value of each key of a compacted partition."""
    table = {record.key: record.value async for batch in read(cluster, where) for record in batch}
    return {key: value for key, value in table.items() if key and value is not None}

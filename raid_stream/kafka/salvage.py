"""Reads a batch that aiokafka cannot: one with a header name that is not UTF-8.

Its parser fails on the whole batch, every time, which would stop the partition for good. This uses
its pure Python parser, with such names decoded as Kafka's Java client decodes them.
"""

from typing import Any, SupportsIndex

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition, errors
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy

_FETCH_BYTES = 1024 * 1024


class _LenientBytes(bytearray):
    def __getitem__(self, index: SupportsIndex | slice) -> Any:
        found = super().__getitem__(index)
        return _LenientBytes(found) if isinstance(index, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return super().decode(encoding, "replace")


class _Batch(_DefaultRecordBatchPy):  # type: ignore[misc]
    def _maybe_uncompress(self) -> None:
        super()._maybe_uncompress()
        self._buffer: bytearray = _LenientBytes(self._buffer)


class _Batches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> _Batch:
        data = self._next_slice
        self._cache_next()
        return _Batch(data)


async def fetch(
    consumer: AIOKafkaConsumer, where: TopicPartition, position: int
) -> tuple[list[ConsumerRecord], int]:
    """Committed records from a position on, and the position after them."""
    client, wanted = consumer._client, [(where.topic, [(where.partition, position, _FETCH_BYTES)])]
    request = FetchRequest(0, 0, _FETCH_BYTES, READ_COMMITTED, wanted)
    reply = await client.send(client.cluster.leader_for_partition(where), request)
    ((_, (part,)),) = reply.topics
    if code := part[1]:
        raise errors.for_code(code)()
    aborted, data = part[-3 if reply.API_VERSION >= 11 else -2], part[-1]
    batches = _Batches(data)
    records = PartitionRecords(where, batches, aborted, position, None, None, True, READ_COMMITTED)
    return list(records), records.next_fetch_offset

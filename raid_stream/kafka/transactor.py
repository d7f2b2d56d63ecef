"""Writes records, and the input offset that they answer, in one Kafka transaction."""

import asyncio
import contextlib
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Self

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalOperation
from aiokafka.partitioner import murmur2

from raid_stream.kafka.clients import PASSING
from raid_stream.kafka.cluster import Cluster

#: Key and value.
Pair = tuple[bytes | None, bytes | None]
Writes = Mapping[TopicPartition, Iterable[Pair]]

BATCH_BYTES = 800 * 1024
_TRANSACTION_SECONDS = 60


def partition_of(asset: str, partitions: int) -> int:
    """Where Java's default partitioner puts a record that has the asset as its key."""
    return _hash(asset) % partitions


@lru_cache(maxsize=1 << 20)
def _hash(asset: str) -> int:
    return int(murmur2(asset.encode())) & 0x7FFFFFFF


class Transactor:
    """Entering it fences any earlier holder of the same name, and settles its open transaction."""

    def __init__(self, cluster: Cluster, name: str) -> None:
        self._group = cluster.group
        self._producer = AIOKafkaProducer(
            **cluster.options,
            transactional_id=cluster.name(name),
            transaction_timeout_ms=_TRANSACTION_SECONDS * 1000,
            compression_type="snappy",
            max_batch_size=BATCH_BYTES,
            retry_backoff_ms=50,
        )

    async def __aenter__(self) -> Self:
        try:
            async with asyncio.timeout(_TRANSACTION_SECONDS):
                await self._producer.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        # An open transaction is left as it is. The next holder of the name aborts it.
        await close(self._producer)

    async def write(
        self, writes: Writes, offsets: Mapping[TopicPartition, int] | None = None
    ) -> dict[TopicPartition, int]:
        """Commit all of it or none. Gives the offset of the last record in each partition."""
        try:
            async with asyncio.timeout(_TRANSACTION_SECONDS):
                await self._producer.begin_transaction()
                last = await self._send(writes, offsets)
                await self._commit()
        except (IllegalOperation, AssertionError) as error:
            # aiokafka's answer to a call on a transaction that has failed in the background.
            outcome = self._producer._txn_manager._transaction_waiter
            raise (outcome and outcome.done() and outcome.exception()) or error from None
        return last

    async def _send(
        self, writes: Writes, offsets: Mapping[TopicPartition, int] | None
    ) -> dict[TopicPartition, int]:
        sent: list[tuple[TopicPartition, int, asyncio.Future[Any]]] = []
        try:
            for where, pairs in writes.items():
                for batch in batches(self._producer, pairs):
                    count = batch.record_count()
                    topic, partition = where
                    delivery = await self._producer.send_batch(batch, topic, partition=partition)
                    sent.append((where, count, delivery))
            if offsets:
                await self._producer.send_offsets_to_transaction(offsets, self._group)
            # aiokafka would commit a transaction in which a delivery had failed.
            return {where: (await delivery).offset + count - 1 for where, count, delivery in sent}
        finally:
            for _, _, delivery in sent:
                if not delivery.cancel() and not delivery.cancelled():
                    delivery.exception()

    async def _commit(self) -> None:
        await self._producer.commit_transaction()


def batches(producer: AIOKafkaProducer, pairs: Iterable[Pair]) -> Iterator[Any]:
    """Record batches, which cost far less than sending each record by itself."""
    batch = None
    for key, value in pairs:
        if batch is None or batch.append(key=key, value=value, timestamp=None) is None:
            if batch is not None:
                yield batch
            batch = producer.create_batch()
            batch.append(key=key, value=value, timestamp=None)
    if batch is not None:
        yield batch


async def close(producer: AIOKafkaProducer) -> None:
    """Stop a producer without waiting long for a broker that may be gone."""
    with contextlib.suppress(*PASSING):
        await asyncio.wait_for(producer.stop(), 1)
    await producer.client.close()

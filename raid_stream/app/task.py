"""The shape of both stages: one partition's batch in, one Kafka transaction out.

docs/guarantees.md numbers the steps alike, and says what a crash after each one means.
"""

import asyncio
import contextlib
import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from functools import partial

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import ProducerFenced

from raid_stream._clock import SECOND
from raid_stream._errors import RaidError, TryLaterError
from raid_stream.app.agents import Stage
from raid_stream.app.context import Context
from raid_stream.kafka import letters
from raid_stream.kafka.clients import PASSING, refuse_if_denied
from raid_stream.kafka.reader import Reader
from raid_stream.kafka.routing import Outbox
from raid_stream.kafka.transactor import Transactor

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 2


class Task(ABC):
    def __init__(self, context: Context, stage: Stage, where: TopicPartition) -> None:
        self.context = context
        self.stage = stage
        self.where = where
        #: The committed position, or None while it is being recovered.
        self.position: int | None = None
        #: Why it makes no progress, if it is waiting for something other than Kafka.
        self.obstacle: str | None = None
        self.stopping = False
        self._refusal: str | None = None
        self._letters: Counter[str] = Counter()

    @abstractmethod
    async def recover(self) -> int | None:
        """Load the committed state and give its position, or None if there is none yet."""

    @abstractmethod
    async def compute(self, records: list[ConsumerRecord], reader: Reader) -> Outbox:
        """What a batch gives. It may be empty, when only the reader's position has moved."""

    @abstractmethod
    def skip(self, position: int) -> Outbox:
        """Move past input that no longer exists."""

    @abstractmethod
    def committed(self, last: dict[TopicPartition, int]) -> None:
        """The transaction stands. `last` has the offset of its last record in each partition."""

    def has_chores(self) -> bool:
        """Whether `compute` has something to write even without input."""
        return False

    async def upkeep(self, transactor: Transactor) -> None:  # noqa: B027
        """Work between batches, in transactions of its own."""

    def release(self) -> None:  # noqa: B027
        """Drop everything that may be ahead of what Kafka has committed."""

    async def run(self) -> None:
        while not self.stopping:
            try:
                await self._serve()
            except ProducerFenced:
                logger.info("%s was fenced: it has moved, or its transaction timed out.", self)
            except PASSING as error:
                refuse_if_denied(error)
                logger.warning("%s was interrupted (%r), and will recover.", self, error)
            finally:
                self.position = None
                self._letters.clear()
                self.release()
            await self._await_turn()

    async def _await_turn(self) -> None:
        """Starting again fences whoever has the partition, so be sure that it is still ours."""
        while not self.stopping:
            await asyncio.sleep(0.5)
            with contextlib.suppress(*PASSING):
                if await self.context.app.is_member():
                    return

    async def _serve(self) -> None:
        cluster, interval = self.context.cluster, self.context.settings.commit_interval
        name = f"{self.stage.name}.{self.where.topic}.{self.where.partition}"
        async with Transactor(cluster, name) as transactor:  # 1. Fence.
            position = await self._take_over(transactor)  # 2. Recover.
            if position is None:
                return
            async with Reader(cluster, self.where, position) as reader:
                self.position = position
                while not self.stopping:
                    records = await reader.poll(_POLL_SECONDS)
                    began = time.monotonic()
                    if reader.position != self.position or self.has_chores():
                        await self._batch(records, reader, transactor)
                        spent = time.monotonic() - began
                        self.context.metrics.batch_seconds.labels(self.stage.name).observe(spent)
                        if not reader.behind:
                            await asyncio.sleep(interval.length / SECOND - spent)
                    await self.upkeep(transactor)
            await self.upkeep(transactor)

    async def _take_over(self, transactor: Transactor) -> int | None:
        """The position to read from, or None to try again.

        A worker that is paused here can wake up fenced, and find what it has read overtaken by the
        new owner. So a refusal stands only when a second attempt comes to the same one.
        """
        try:
            position = await self._reconcile(await self.recover(), transactor)
        except RaidError as error:
            if str(error) == self._refusal:
                raise
            self._refusal = str(error)
            return None
        self._refusal = None
        return position

    async def _batch(
        self, records: list[ConsumerRecord], reader: Reader, transactor: Transactor
    ) -> None:
        while not self.stopping:
            try:
                outbox = await self.stage.process(partial(self.compute, records, reader))  # 3.
            except TryLaterError as error:
                if self.obstacle is None:
                    logger.warning("%s is waiting: %s", self, error)
                self.obstacle = str(error)
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                self.obstacle = None
                await self.commit(outbox, reader.position, transactor)
                self.position = reader.position
                return

    async def commit(self, outbox: Outbox, position: int, transactor: Transactor) -> None:
        last = await transactor.write(outbox.writes, {self.where: position})  # 4. Send. 5. Commit.
        self.committed(last)  # 6. Apply.
        for reason, count in self._letters.items():
            self.context.metrics.count_dead_letters(reason, count)
        self._letters.clear()

    def post(self, outbox: Outbox, dead: list[letters.Letter]) -> None:
        """Add dead letters to a transaction."""
        outbox.add("dead-letters", self.where.partition, map(letters.encode, dead))
        self._letters.update(letter["reason"] for letter in dead)

    async def _reconcile(self, position: int | None, transactor: Transactor) -> int:
        """Where to read from. Input that is gone is reported, never skipped in silence."""
        cluster, where = self.context.cluster, self.where
        start, end = await cluster.offset(where, "start"), await cluster.offset(where, "end")
        if position is None:
            return start
        if position > end:
            raise RaidError(
                f"{where.topic} partition {where.partition} ends at offset {end}, but it has been "
                f"read up to {position}. The topic was recreated or truncated. "
                "docs/guarantees.md says how to go on."
            )
        if position < start:
            letter = letters.for_loss(where, position, start)
            logger.error("%s", letter["detail"])
            outbox = self.skip(start)
            self.post(outbox, [letter])
            await self.commit(outbox, start, transactor)
        return max(position, start)

    def __str__(self) -> str:
        return f"{self.stage.name} of {self.where.topic} partition {self.where.partition}"

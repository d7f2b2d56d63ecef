"""The first stage: a sensor partition's messages to blocks on the readings log."""

import asyncio
import logging
from dataclasses import replace

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from raid_stream import _clock, _versions
from raid_stream._errors import TryLaterError
from raid_stream._readings import Readings, Rejection
from raid_stream.app.context import Context
from raid_stream.app.sources import Gauge, label
from raid_stream.app.task import Task
from raid_stream.kafka import letters
from raid_stream.kafka.reader import Reader, read_table
from raid_stream.kafka.routing import Outbox
from raid_stream.pipeline import log

logger = logging.getLogger(__name__)

#: A source's event time is the median of this many of its latest readings, so one cannot move it.
_RECENT = 101


class Ingest(Task):
    def __init__(self, context: Context, where: TopicPartition) -> None:
        super().__init__(context, context.ingest, where)
        self._source = label(where)
        self._gauge = Gauge()
        #: What the transaction in flight will have achieved.
        self._ahead: tuple[int, int | None, int] = (0, None, 0)

    async def recover(self) -> int | None:
        cluster = self.context.cluster
        position = (await cluster.committed([self.where])).get(self.where)
        if position is None:
            bookmarks = await read_table(cluster, cluster.partition("bookmarks"))
            if bookmark := bookmarks.get(self._source.encode()):
                position = int(bytes(_versions.unwrap(bookmark, "A bookmark")))
                logger.warning("The group has no offset for %s. Resuming at its bookmark.", self)
        self._gauge = self.context.sources.gauges[self.where] = Gauge()
        self._gauge.advance(
            await cluster.offset(self.where, "start") if position is None else position
        )
        return position

    def release(self) -> None:
        self.context.sources.gauges.pop(self.where, None)

    def has_chores(self) -> bool:
        return self.context.sources.tick_is_due

    async def compute(self, records: list[ConsumerRecord], reader: Reader) -> Outbox:
        outbox = self.skip(reader.position)
        if records:
            readings, rejections = await self._decode(records)
            reached = None
            if len(readings):
                clock = _clock.now()
                # A sender with a wrong clock must not vouch for its own far-future reading.
                readings = replace(readings, arrival=np.minimum(readings.arrival, clock))
                outbox.add_readings(log.Block(self._source, clock, readings))
                recent = np.sort(readings.time[-_RECENT:])
                reached = int(recent[len(recent) // 2])
            self._ahead = reader.position, reached, len(records)
            if rejections:
                by_offset = {record.offset: record for record in records}
                self.post(outbox, [letters.for_message(by_offset[r.origin], r) for r in rejections])
        if self.has_chores():
            tick = log.encode(self.context.sources.tick())
            for partition in range(self.context.deployment.partitions):
                outbox.add("readings", partition, [(None, tick)])
        return outbox

    def skip(self, position: int) -> Outbox:
        outbox, self._ahead = self.context.outbox(), (position, None, 0)
        if position != self.position:
            bookmark = self._source.encode(), _versions.PREFIX + b"%d" % position
            outbox.add("bookmarks", 0, [bookmark])
        return outbox

    def committed(self, last: dict[TopicPartition, int]) -> None:
        position, reached, messages = self._ahead
        self._gauge.advance(position, reached)
        self.context.metrics.messages.inc(messages)

    async def _decode(self, records: list[ConsumerRecord]) -> tuple[Readings, list[Rejection]]:
        topic = self.where.topic
        decoder = self.context.sources.decoder(topic)
        if decoder is None:
            raise TryLaterError(f"{topic} is no longer among the sources")
        if decoder.blocking:
            return await asyncio.to_thread(decoder.decode, topic, records)
        return decoder.decode(topic, records)

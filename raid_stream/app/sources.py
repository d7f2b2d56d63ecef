"""The sensor topics: which there are, how to decode each, and how far each has been forwarded."""

import logging
import time
from collections import deque
from collections.abc import Mapping

from aiokafka import TopicPartition

from raid_stream import _clock
from raid_stream._clock import NEVER, SECOND
from raid_stream.formats.messages import Decoder
from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.topics import match_sources
from raid_stream.pipeline.log import Progress, Tick
from raid_stream.settings.source import Source

logger = logging.getLogger(__name__)

_TICK_SECONDS = 2
#: A source that has not been read to its end for this long has a backlog.
_BEHIND = 3 * SECOND


def label(where: TopicPartition) -> str:
    return f"{where.topic}:{where.partition}"


class Gauge:
    """Tracks the wall-clock time up to which one source partition is in the log."""

    def __init__(self) -> None:
        self._marks: deque[tuple[int, int]] = deque(maxlen=100_000)
        self._position = -1
        self._caught_up = NEVER
        self._reached = NEVER

    def mark(self, clock: int, end: int) -> None:
        """The partition ended at this offset, at this time or later."""
        self._marks.append((clock, end))
        self.advance(self._position)

    def advance(self, position: int, reached: int | None = None) -> None:
        """Everything before this offset is committed to the log."""
        self._position = position
        self._reached = self._reached if reached is None else reached
        while self._marks and self._marks[0][1] <= position:
            self._caught_up = self._marks.popleft()[0]

    def progress(self) -> Progress:
        return Progress(self._caught_up, self._reached, _clock.now() - self._caught_up > _BEHIND)


class Sources:
    def __init__(self, cluster: Cluster) -> None:
        #: Each sensor topic that exists, with its number of partitions.
        self.topics: dict[str, int] = {}
        #: Of the partitions that this worker reads.
        self.gauges: dict[TopicPartition, Gauge] = {}
        self._cluster = cluster
        self._decoders: dict[str, tuple[Source, Decoder]] = {}
        self._absent: set[str] = set()
        self._next_tick = 0.0

    def update(self, sources: list[Source], existing: Mapping[str, int]) -> None:
        """Match the settings against the cluster's topics."""
        before, self.topics = self.topics, {}
        connection = self._cluster.connection
        for topic, source in match_sources(self._cluster, sources, existing).items():
            self.topics[topic] = existing[topic]
            if topic not in self._decoders or self._decoders[topic][0] != source:
                decoder = Decoder(source, connection.registry_credentials, connection.registry_ca)
                self._decoders[topic] = source, decoder
            if before.get(topic) != existing[topic]:
                logger.info("Reading %s, %d partitions.", topic, existing[topic])
        absent = {
            str(s.topic or s.pattern) for s in sources if not any(map(s.matches, self.topics))
        }
        for name in sorted(absent - self._absent):
            logger.warning("There is no sensor topic %s yet. It will be read once it exists.", name)
        self._absent = absent

    def decoder(self, topic: str) -> Decoder | None:
        return self._decoders[topic][1] if topic in self.topics else None

    @property
    def tick_is_due(self) -> bool:
        return time.monotonic() >= self._next_tick

    def tick(self) -> Tick:
        """The next tick. Whichever ingest task comes round first carries it for the worker."""
        self._next_tick = time.monotonic() + _TICK_SECONDS
        progress = {label(where): gauge.progress() for where, gauge in self.gauges.items()}
        return Tick(_clock.now(), self.topics, progress)

"""Keeps a worker's view of the cluster fresh: ends of partitions, topics and settings."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable

from raid_stream import _clock
from raid_stream.app.context import Context
from raid_stream.app.detect import Detect
from raid_stream.app.supervisor import Supervisor
from raid_stream.kafka import control, topics
from raid_stream.kafka.clients import PASSING, refuse_if_denied

logger = logging.getLogger(__name__)

#: The broker counts as gone when it has not answered for this long.
_GONE_SECONDS = 5


class Watch:
    def __init__(self, context: Context, supervisor: Supervisor) -> None:
        self._context = context
        self._supervisor = supervisor
        self._answered = time.monotonic()
        self._control_end = -1
        self._subscribed: set[str] | None = None
        self._was_ready = False
        self._told_gone = False

    def problems(self) -> list[str]:
        """Why the worker is not ready."""
        if self._broker_is_gone:
            return [f"Kafka at {self._context.cluster.connection.broker} is not answering"]
        if self._supervisor.assignment is None or self._context.app.rebalancing:
            return ["waiting for partitions"]
        return [
            f"{task} is {f'waiting: {task.obstacle}' if task.obstacle else 'recovering'}"
            for task in self._supervisor.tasks.values()
            if task.position is None or task.obstacle
        ]

    async def run(self) -> None:
        self._answered = time.monotonic()
        await asyncio.gather(
            _every(1, self._measure),
            _every(2, self._look_around),
            _every(1, self._context.app.poll_group),
            _every(0.25, self._report),
        )

    async def _look_around(self) -> None:
        """Notice new settings, new sensor topics and a changed partition count."""
        context, cluster = self._context, self._context.cluster
        end = await cluster.offset(cluster.partition("control"), "stable")
        if end != self._control_end:
            before, context.deployment = context.deployment, await control.require(cluster)
            for change in control.differences(before.policy, context.deployment.policy):
                logger.info("The settings have changed. %s", change)
            self._control_end = end
        existing = await cluster.topics()
        for short, definition in topics.definitions().items():
            if definition["partitions"] == "shared":
                name = cluster.name(short)
                if name in existing:
                    topics.check_count(name, existing[name], context.deployment.partitions)
        context.sources.update(context.deployment.sources, existing)
        if self._subscribed != set(context.sources.topics):
            await context.app.subscribe(context.sources.topics)
            self._subscribed = set(context.sources.topics)

    @property
    def _broker_is_gone(self) -> bool:
        return time.monotonic() - self._answered > _GONE_SECONDS

    async def _measure(self) -> None:
        context, tasks = self._context, list(self._supervisor.tasks.values())
        log = context.cluster.partition("readings")
        clock = _clock.now()
        ends = await context.cluster.offsets({log, *(task.where for task in tasks)}, "stable")
        self._answered = time.monotonic()
        for where, gauge in context.sources.gauges.items():
            if where in ends:
                gauge.mark(clock, ends[where])
        lag = dict.fromkeys((context.ingest.name, context.detect.name), 0)
        for task in tasks:
            if task.position is not None:
                lag[task.stage.name] += max(0, ends[task.where] - task.position)
        for stage, records in lag.items():
            context.metrics.lag.labels(stage).set(records)
        self._count_assets([task for task in tasks if isinstance(task, Detect)])

    def _count_assets(self, tasks: list[Detect]) -> None:
        metrics = self._context.metrics
        statuses, held = Counter[str](), 0
        for counts, waiting in (task.census() for task in tasks):
            statuses.update(counts)
            held += waiting
        for status in ("learning", "normal", "alarm", "silent", "off"):
            metrics.assets.labels(status).set(statuses[status])
        metrics.held.set(held)

    async def _report(self) -> None:
        ready, metrics = not self.problems(), self._context.metrics
        metrics.ready.set(ready)
        if assignment := self._supervisor.assignment:
            for role, partitions in assignment._asdict().items():
                metrics.partitions.labels(role).set(len(partitions))
            if ready and not self._was_ready:
                logger.info(
                    "Ready: %d sensor partitions, log partitions %s, standby for %s.",
                    *(
                        len(assignment.sources),
                        sorted(assignment.active),
                        sorted(assignment.standby),
                    ),
                )
        if self._broker_is_gone and not self._told_gone:
            logger.warning("%s. Nothing is lost; the worker waits for it.", self.problems()[0])
        self._was_ready, self._told_gone = ready, self._broker_is_gone


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await chore()
        except PASSING as error:
            refuse_if_denied(error)
            logger.debug("%s failed: %r", chore.__name__, error)
        await asyncio.sleep(seconds)

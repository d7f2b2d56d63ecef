"""Runs a command's work against Kafka."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

import uvloop

from raid_stream.kafka.cluster import Cluster, connect
from raid_stream.settings.load import Settings

Result = TypeVar("Result")


def run(work: Coroutine[Any, Any, Result]) -> Result:
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        return runner.run(work)


def on_cluster(settings: Settings, work: Callable[[Cluster], Awaitable[Result]]) -> Result:
    async def connected() -> Result:
        async with connect(settings.connection) as cluster:
            return await work(cluster)

    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    return run(connected())

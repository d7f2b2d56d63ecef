"""The two Faust agents, `ingest` and `detect`. An event of theirs is a partition's whole batch."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from dataclasses import dataclass

from raid_stream.app.faust_hooks import App
from raid_stream.kafka.routing import Outbox


@dataclass
class _Batch:
    work: Callable[[], Awaitable[Outbox]]
    result: asyncio.Future[Outbox]


class Stage:
    """An agent that turns batches into the records of a transaction, in the order they come."""

    def __init__(self, app: App, name: str, concurrency: int = 1) -> None:
        self.name = name
        self._channel = app.channel()
        app.agent(self._channel, name=name, concurrency=concurrency)(_agent)

    async def process(self, work: Callable[[], Awaitable[Outbox]]) -> Outbox:
        batch = _Batch(work, asyncio.get_running_loop().create_future())
        await self._channel.put(batch)
        return await batch.result


async def _agent(batches: AsyncIterable[_Batch]) -> None:
    async for batch in batches:
        if batch.result.cancelled():
            continue
        # Faust would log an exception and go on to the next batch. It belongs to the sender.
        outcome: Outbox | Exception
        try:
            outcome = await batch.work()
        except Exception as error:
            outcome = error
        if batch.result.cancelled():
            continue
        if isinstance(outcome, Exception):
            batch.result.set_exception(outcome)
        else:
            batch.result.set_result(outcome)

"""Makes aiokafka safe on uvloop.

A socket closes a moment before its client hears of it. uvloop answers a write in that moment with a
RuntimeError, which aiokafka does not expect, and which ends the client's background tasks for good.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from aiokafka.conn import AIOKafkaConnection, CloseReason


@cache
def guard_writes() -> None:
    """From now on such a write is a broken connection, which the client opens again."""
    for name in ("send", "_send_sasl_token"):
        setattr(AIOKafkaConnection, name, _guarded(getattr(AIOKafkaConnection, name)))


def _guarded(send: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(send)
    def guarded(connection: AIOKafkaConnection, *arguments: Any, **options: Any) -> Any:
        if connection._writer is not None and connection._writer.is_closing():
            connection.close(reason=CloseReason.CONNECTION_BROKEN)
        return send(connection, *arguments, **options)

    return guarded

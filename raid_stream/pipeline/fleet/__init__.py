"""Private. Assembled rows to events, for many assets at once."""

from raid_stream.pipeline.fleet.batches import Outcome, Rows
from raid_stream.pipeline.fleet.events import Event
from raid_stream.pipeline.fleet.fleet import NO_LIMIT, Fleet
from raid_stream.pipeline.fleet.trace import Trace

__all__ = ["NO_LIMIT", "Event", "Fleet", "Outcome", "Rows", "Trace"]

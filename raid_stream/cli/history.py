"""`replay`, `audit` and `explain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from raid_stream.cli.options import DETECTOR, KAFKA, takes

if TYPE_CHECKING:
    from raid_stream.settings.load import Settings

Asset = Annotated[str | None, Option(metavar="NAME", help="Only this asset.")]
Since = Annotated[
    str | None, Option("--from", metavar="TIME", help="From this event time, such as 2026-03-01.")
]
Until = Annotated[str | None, Option("--to", metavar="TIME", help="Up to this event time.")]


@takes(KAFKA, DETECTOR)
def replay(
    settings: "Settings",
    asset: Asset = None,
    since: Since = None,
    until: Until = None,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write the events here, not to standard output.")
    ] = None,
    to_prefix: Annotated[
        str | None, Option(metavar="NAME", help="Write them to topics with this other prefix.")
    ] = None,
) -> None:
    """Recompute events from the log. With other settings, show what would have changed."""
    from raid_stream.cli import replaying
    from raid_stream.cli.running import on_cluster, scope_of

    scope = scope_of(asset, since, until)
    on_cluster(settings, lambda kafka: replaying.replay(kafka, settings, scope, output, to_prefix))


@takes(KAFKA)
def audit(
    settings: "Settings",
    asset: Asset = None,
    since: Since = None,
    until: Until = None,
    as_json: Annotated[bool, Option("--json", help="Report as JSON.")] = False,
) -> None:
    """Recompute events and compare them with those published. Exits 1 on any difference."""
    from raid_stream.cli import auditing
    from raid_stream.cli.running import on_cluster, scope_of

    scope = scope_of(asset, since, until)
    if not on_cluster(settings, lambda kafka: auditing.audit(kafka, scope, as_json)):
        raise SystemExit(1)


@takes(KAFKA)
def explain(
    settings: "Settings",
    event_id: Annotated[str | None, Argument(metavar="[EVENT_ID]", help="An event's id.")] = None,
    asset: Annotated[
        str | None, Option(metavar="NAME", help="Without an event: the asset.")
    ] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Without an event: the time.")] = None,
) -> None:
    """Show the reading, limits, model and settings behind an event, or behind the lack of one."""
    from raid_stream._errors import SettingsError
    from raid_stream.cli import auditing
    from raid_stream.cli.running import on_cluster, time_flag

    if (asset is None) != (at is None) or (event_id is None) == (asset is None):
        raise SettingsError("Give an event's id, or else both --asset and --at.")
    subject = event_id or (asset or "", time_flag("--at", at or ""))
    if not on_cluster(settings, lambda kafka: auditing.explain(kafka, subject)):
        raise SystemExit(1)

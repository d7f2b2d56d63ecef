"""`status`, `apply`, `dead-letters`, and the commands that act on one asset."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from raid_stream.cli.options import DETECTOR, KAFKA, SOURCES, takes

if TYPE_CHECKING:
    from raid_stream.pipeline.log import Action
    from raid_stream.settings.load import Settings

Asset = Annotated[str, Argument(metavar="ASSET", help="The asset's name.")]
Reason = Annotated[str, Option(metavar="TEXT", help="Why. It is kept in the log for audits.")]
By = Annotated[str | None, Option(metavar="NAME", help="Who. Default: your user and host.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


@takes(KAFKA)
def status(settings: "Settings", as_json: AsJson = False) -> None:
    """Show workers, lag, assets and open alarms."""
    from raid_stream.cli import operating
    from raid_stream.cli.running import on_cluster

    on_cluster(settings, lambda kafka: operating.status(kafka, as_json))


@takes(KAFKA, SOURCES, DETECTOR)
def apply(
    settings: "Settings",
    by: By = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would change.")] = False,
) -> None:
    """Put settings in force for all workers. Those not given go back to their defaults."""
    from raid_stream.cli import operating
    from raid_stream.cli.running import on_cluster

    on_cluster(settings, lambda kafka: operating.apply(kafka, settings, by, dry_run))


@takes(KAFKA)
def dead_letters(
    settings: "Settings",
    reason: Annotated[
        str | None, Option(metavar="CODE", help="Only those with this reason.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print each one whole, as JSON Lines.")] = False,
    retry: Annotated[
        bool, Option("--retry", help="Send them through again with the settings now in force.")
    ] = False,
) -> None:
    """List input that was set aside, by reason, or send it through again."""
    from raid_stream.cli import redriving
    from raid_stream.cli.running import on_cluster

    if retry:
        on_cluster(settings, lambda kafka: redriving.retry(kafka, reason))
    else:
        on_cluster(settings, lambda kafka: redriving.show(kafka, reason, as_json))


@takes(KAFKA)
def reset(settings: "Settings", asset: Asset, reason: Reason, by: By = None) -> None:
    """Forget what an asset has learned, and begin its grace period again."""
    _order(settings, "reset", asset, reason, by)


@takes(KAFKA)
def accept(settings: "Settings", asset: Asset, reason: Reason, by: By = None) -> None:
    """Take an asset's present behaviour as normal."""
    _order(settings, "accept", asset, reason, by)


@takes(KAFKA)
def shelve(
    settings: "Settings",
    asset: Asset,
    duration: Annotated[str, Option("--for", metavar="TIME", help="How long, such as 8h.")],
    reason: Reason,
    by: By = None,
) -> None:
    """Raise no alarms for an asset for a time."""
    _order(settings, "shelve", asset, reason, by, duration)


@takes(KAFKA)
def unshelve(settings: "Settings", asset: Asset, reason: Reason, by: By = None) -> None:
    """End an asset's shelving early."""
    _order(settings, "unshelve", asset, reason, by)


@takes(KAFKA)
def retire(settings: "Settings", asset: Asset, reason: Reason, by: By = None) -> None:
    """Clear an asset's alarms and free its state."""
    _order(settings, "retire", asset, reason, by)


def _order(
    settings: "Settings",
    action: "Action",
    asset: str,
    reason: str,
    by: str | None,
    duration: str | None = None,
) -> None:
    from raid_stream.cli import operating
    from raid_stream.cli.running import on_cluster

    command = operating.draft(action, asset, reason, by, duration)
    on_cluster(settings, lambda kafka: operating.order(kafka, command))

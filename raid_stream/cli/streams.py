"""`send`, `tail` and `inspect`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from raid_stream.cli.files import Paths, takes_files
from raid_stream.cli.options import KAFKA, takes
from raid_stream.formats.files.options import FileOptions

if TYPE_CHECKING:
    from raid_stream.settings.load import Settings


@takes(KAFKA)
@takes_files
def send(
    paths: Paths,
    options: FileOptions,
    settings: "Settings",
    topic: Annotated[
        str | None, Option(metavar="NAME", help="The sensor topic. Default: PREFIX.sensors.")
    ] = None,
) -> None:
    """Put the readings of files on a sensor topic, as native messages."""
    from raid_stream.cli import streaming
    from raid_stream.cli.running import on_cluster

    on_cluster(settings, lambda kafka: streaming.send(kafka, settings, paths, options, topic))


@takes(KAFKA)
def tail(
    settings: "Settings",
    asset: Annotated[str | None, Option(metavar="NAME", help="Only this asset.")] = None,
    new: Annotated[bool, Option("--new", help="Leave out events that are already there.")] = False,
    no_follow: Annotated[bool, Option("--no-follow", help="Stop at the present end.")] = False,
) -> None:
    """Print events as JSON Lines, from the earliest, until Ctrl-C."""
    import contextlib

    from raid_stream.cli import streaming
    from raid_stream.cli.running import on_cluster

    with contextlib.suppress(KeyboardInterrupt):
        on_cluster(settings, lambda kafka: streaming.tail(kafka, asset, new, not no_follow))


@takes(KAFKA)
def inspect(
    settings: "Settings",
    topic: Annotated[str, Argument(metavar="TOPIC", help="A topic of sensor messages.")],
    sample: Annotated[int, Option(metavar="N", min=1, help="How many messages to read.")] = 2000,
    registry: Annotated[
        str | None, Option(metavar="URL", help="The Schema Registry, for Avro.")
    ] = None,
) -> None:
    """Sample a topic, show what is in it, and print settings to paste."""
    from raid_stream.cli import streaming
    from raid_stream.cli.running import on_cluster

    on_cluster(settings, lambda kafka: streaming.inspect(kafka, topic, sample, registry))

"""`raid-stream evaluate`: how well the detector agrees with the user's own labels."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from raid_stream.cli.files import Paths, takes_files
from raid_stream.cli.options import DETECTOR, takes
from raid_stream.formats.files.options import FileOptions

if TYPE_CHECKING:
    from raid_stream.settings.load import Settings


@takes(DETECTOR)
@takes_files
def evaluate(
    paths: Paths,
    options: FileOptions,
    settings: "Settings",
    label: Annotated[
        str, Option(metavar="COLUMN", help="The labels: 0 is normal, any other number a fault.")
    ],
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Score the detector against labelled files.

    Each file gets a fresh detector, which never sees the labels. The grace period is not scored.
    """
    from raid_stream.cli.evaluation import run

    run(paths, replace(options, label=label), settings.rules, as_json)

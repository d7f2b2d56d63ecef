"""`raid-stream detect`: the pipeline on files, with no broker."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from raid_stream.cli.files import Paths, takes_files
from raid_stream.cli.options import DETECTOR, takes
from raid_stream.formats.files.options import FileOptions

if TYPE_CHECKING:
    from raid_stream.settings.load import Settings


@takes(DETECTOR)
@takes_files
def detect(
    paths: Paths,
    options: FileOptions,
    settings: "Settings",
    scores: Annotated[
        Path | None, Option(metavar="OUT.csv", help="Write every row's score, flags and limits.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="OUT.html", help="Write charts as one self-contained page.")
    ] = None,
) -> None:
    """Find anomalies in files, and print the events as JSON Lines.

    Files that hold the same asset continue one stream, so give the oldest first.
    """
    from raid_stream.cli.detection import run

    run(paths, options, settings.rules, scores, report)

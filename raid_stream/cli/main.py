"""The `raid-stream` command. Commands import what they need when run, so help is instant."""

import os
import sys

import typer

from raid_stream._errors import RaidError
from raid_stream.cli import detect, evaluate, servers

cli = typer.Typer(
    help="Learn each asset's normal behaviour from its sensor stream, and report what departs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
cli.command()(detect.detect)
cli.command()(evaluate.evaluate)
cli.command()(servers.worker)
cli.command()(servers.broker)


def main() -> None:
    try:
        cli()
    except RaidError as error:
        print(f"raid-stream: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader has what it wanted. Keep the interpreter from flushing into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

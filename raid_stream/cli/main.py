"""The `raid-stream` command. Commands import what they need when run, so help is instant."""

import os
import sys

import typer

from raid_stream._errors import RaidError
from raid_stream.cli import detect, evaluate, history, operator, servers, streams

cli = typer.Typer(
    help="Learn each asset's normal behaviour from its sensor stream, and report what departs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(servers.demo, detect.detect, evaluate.evaluate),
    *(servers.broker, servers.worker, servers.simulate),
    *(streams.send, streams.tail, streams.inspect),
    *(history.replay, history.audit, history.explain),
    *(operator.status, operator.apply, operator.dead_letters),
    *(operator.reset, operator.accept, operator.shelve, operator.unshelve, operator.retire),
):
    cli.command(short_help=(command.__doc__ or "").splitlines()[0])(command)


def main() -> None:
    try:
        cli()
    except RaidError as error:
        print(f"raid-stream: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader has what it wanted. Keep the interpreter from flushing into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""Reading files from the command line: what `detect`, `evaluate` and `send` share.

    @takes(KAFKA)
    @takes_files
    def send(paths: Paths, options: FileOptions, settings: Settings) -> None:
        with Intake(options) as intake:
            for path in paths:
                for readings in intake.read(path):
                    ...
            intake.summarise()

`Intake` lives in `raid_stream.cli.intake`. Import it inside the command, since it loads Arrow.
"""

import atexit
import functools
import gc
import inspect
from typing import Annotated, Any, get_args

from typer import Argument, BadParameter, Option

from raid_stream.cli.options import Command
from raid_stream.formats.files.options import DateOrder, Decimal, FileOptions, Pass, TimeUnit

Paths = Annotated[
    list[str],
    Argument(
        metavar="FILE...", help="CSV, TSV or JSON Lines, gzipped or not; - is standard input."
    ),
]


def _text(metavar: str, text: str) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=text, show_default=False)]


def _list(text: str) -> Any:
    return Annotated[list[str] | None, Option(metavar="A,B", help=text, show_default=False)]


def _choice(kind: Any, text: str) -> Any:
    def check(given: str | None) -> str | None:
        given = {".": "point", ",": "comma"}.get(given or "", given and given.lower())
        if given is not None and given not in get_args(kind):
            raise BadParameter(f"give one of {', '.join(get_args(kind))}")
        return given

    return Annotated[
        str | None, Option(metavar="|".join(get_args(kind)), help=text, callback=check)
    ]


_FLAGS = {
    "asset": _text("NAME", "The asset of lines that name none. Default: the file's stem."),
    "ignore": _list("Columns or tags to leave out. * matches anything."),
    "signals": _list("Use only these columns or tags. * matches anything."),
    "time_column": _text("NAME", "The column of times."),
    "asset_column": _text("NAME", "The column that names each line's asset."),
    "tag_column": _text("NAME", "In a long file, the column that names the signal."),
    "value_column": _text("NAME", "In a long file, the column of values."),
    "tag_pattern": _text("REGEX", "Splits tag names, with groups named asset and signal."),
    "good_quality": _list("The quality codes or words that mean good."),
    "encoding": _text("NAME", "The file's code page, such as cp1251."),
    "separator": _text("MARK", "The mark between cells, or tab or space."),
    "decimal": _choice(Decimal, "The decimal mark."),
    "date_order": _choice(DateOrder, "The order of day, month and year."),
    "time_format": _text("FORMAT", "An unusual spelling of times, such as '%j/%Y %H%M'."),
    "time_unit": _choice(TimeUnit, "What a time that is a number counts."),
    "timezone": _text("ZONE", "Of times without one, such as Europe/Berlin. Default: UTC."),
    "repeated_hour": _choice(Pass, "Which pass of a repeated local hour is meant, if in doubt."),
    "sort": Annotated[bool | None, Option("--sort", help="Sort the lines by time first.")],
}


def takes_files(command: Command) -> Command:
    """Gives a command the file flags, and calls it with them as its `options` argument."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        _collect_less()
        flags = {name: _split(given.pop(name)) for name in _FLAGS}
        chosen = {name: value for name, value in flags.items() if value is not None}
        command(options=FileOptions(**chosen), **given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters
    added = {
        name: inspect.Parameter(name, keyword, default=None, annotation=flag)
        for name, flag in _FLAGS.items()
    }
    kept = {name: one.replace(kind=keyword) for name, one in own.items() if name != "options"}
    run.__signature__ = inspect.Signature([*kept.values(), *added.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {name: one.annotation for name, one in (kept | added).items()}
    return run


def _collect_less() -> None:
    """Searching the compiler's long-lived objects for cycles is a good part of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _split(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    return tuple(name.strip() for names in given for name in names.split(",") if name.strip())

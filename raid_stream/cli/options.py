"""Flags that several commands share.

A command that is decorated with `@takes(DETECTOR, KAFKA)` gains those groups of flags and
`--config`, and is called with the result as its `settings` argument.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Flags = dict[str, Any]


def _flag(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, Option(metavar=metavar, help=text, show_default=False)]


def _switch(name: str, text: str) -> Any:
    return Annotated[bool | None, Option(name, help=text, show_default=False)]


DETECTOR: Flags = {
    "scorer": _flag(str, "NAME", "dynamic (the default), or log-cdf for the paper's rule."),
    "expiration": _flag(
        str, "PERIOD", "How long normal is remembered: 400s, 90m, 3h, 4d or 5760samples (default)."
    ),
    "grace": _flag(str, "PERIOD", "How long to learn before flagging. Default: 3/4 of expiration."),
    "adaptation": _flag(
        str, "PERIOD", "How long a change lasts before it is normal. Default: 1/4 of expiration."
    ),
    "quantile": _flag(float, "Q", "The share of normal readings within limits. Default: 0.9973."),
    "threshold": _flag(float, "T", "The threshold of log-cdf. Default: -25."),
    "threshold_scale": _flag(float, "X", "Multiplies the threshold of dynamic. Default: 1."),
    "on_delay": _flag(str, "PERIOD", "How long a fault lasts before its alarm is raised."),
    "off_delay": _flag(str, "PERIOD", "How long all is well before an alarm is cleared."),
    "deadband": _flag(float, "SHARE", "How far under its threshold an alarm must fall to clear."),
    "off": _flag(str, "CONDITION", "When the machine is stopped, such as 'speed < 10'."),
    "lateness": _flag(str, "TIME", "How long to wait for readings that come out of order."),
    "staleness": _flag(str, "TIME", "How long a signal's last value is held."),
    "resample": _flag(str, "TIME", "Build one row for each interval of this length."),
    "silence": _flag(str, "TIME", "The shortest gap that is reported. Default: 10s."),
}

KAFKA: Flags = {
    "broker": _flag(str, "HOST:PORT", "The Kafka broker, or several with commas."),
    "prefix": _flag(str, "NAME", "What the deployment's topics begin with. Default: raid."),
}

SOURCES: Flags = {
    "topic": _flag(list[str], "NAME", "A sensor topic; may be repeated. Default: PREFIX.sensors."),
    "pattern": _flag(str, "REGEX", "Read every topic whose whole name matches."),
}

WORKER: Flags = {
    "data_dir": _flag(Path, "DIR", "Where to keep state. Default: raid-data."),
    "partitions": _flag(int, "N", "Partitions of new topics, and so the most workers. Default: 4."),
    "standbys": _flag(int, "N", "Warm copies of each partition on other workers. Default: 1."),
    "checkpoint_interval": _flag(str, "TIME", "Time between audit checkpoints. Default: 6h."),
    "publish_scores": _switch("--publish-scores", "Also publish every row's score and limits."),
    "web_port": _flag(int, "N", "The console's port. Default: 6066, or a free one if it is taken."),
    "web_host": _flag(str, "HOST", "The console's address. Default: 127.0.0.1."),
    "web_open": _switch("--web-open", "Serve the console beyond loopback without a token."),
    "log_format": _flag(str, "NAME", "text (the default) or json."),
}

_CONFIG = _flag(Path, "FILE", "Settings in TOML. Flags and RAID_* variables override it.")

Command = Callable[..., None]


def takes(*groups: Flags) -> Callable[[Command], Command]:
    shared = {name: flag for group in groups for name, flag in group.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(*, config: Path | None, **given: Any) -> None:
            from raid_stream.settings.load import load

            flags = {name: given.pop(name) for name in shared}
            command(settings=load(flags, config), **given)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command).parameters.values()
        parameters = [one.replace(kind=keyword) for one in own if one.name != "settings"] + [
            inspect.Parameter(name, keyword, default=None, annotation=flag)
            for name, flag in {**shared, "config": _CONFIG}.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate

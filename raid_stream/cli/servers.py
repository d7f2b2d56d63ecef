"""The commands that run until stopped: `worker`, `broker`, `demo` and `simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from raid_stream.cli.options import DETECTOR, KAFKA, SOURCES, WORKER, takes

if TYPE_CHECKING:
    from raid_stream.settings.load import Settings


@takes(KAFKA, SOURCES, WORKER, DETECTOR)
def worker(settings: "Settings") -> None:
    """Run the Faust app. Start more to scale out."""
    from raid_stream.app import worker as app
    from raid_stream.cli.running import run

    run(app.run(settings))


def broker(
    port: Annotated[int, Option(metavar="N", min=1, max=65535, help="The port.")] = 9092,
    data_dir: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to keep topics. Default: a folder deleted on exit."),
    ] = None,
) -> None:
    """Run one-node Apache Kafka on loopback, for trials and tests."""
    import contextlib
    import tempfile

    from raid_stream._errors import RaidError
    from raid_stream.demo.broker import Broker
    from raid_stream.demo.processes import interruptible, log_tail

    with interruptible(), contextlib.ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="raid-")))
        kafka = stack.enter_context(Broker(folder, port))
        print(f"Kafka is ready at {kafka.address}. Ctrl-C stops it.", flush=True)
        assert kafka.process is not None
        kafka.process.wait()
        raise RaidError(f"Kafka has stopped. It said:\n{log_tail(kafka.log)}")


@takes(KAFKA)
def demo(
    settings: "Settings",
    seconds: Annotated[
        float | None,
        Option(metavar="N", min=1, help="How long the plant runs. Default: 40, or until Ctrl-C."),
    ] = None,
) -> None:
    """Watch a worker on a local Kafka find the faults planted in a simulated plant."""
    from raid_stream.cli.running import quieten
    from raid_stream.demo.processes import interruptible
    from raid_stream.demo.show import show

    quieten()
    with interruptible():
        show(settings, seconds)


@takes(KAFKA)
def simulate(settings: "Settings") -> None:
    """Send the demo's plant to the sensor topic, until stopped."""
    from raid_stream import _clock
    from raid_stream.cli.running import on_cluster
    from raid_stream.demo.plant import Plant
    from raid_stream.demo.processes import interruptible
    from raid_stream.demo.show import feed

    with interruptible():
        on_cluster(settings, lambda kafka: feed(kafka, settings, Plant(_clock.now())))

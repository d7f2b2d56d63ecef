"""A live fleet at 1 Hz: the time from producing a spike to reading its committed event."""

import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
import psutil
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition

from benchmarks.speed.rig import Meter, deployment, readings
from benchmarks.speed.support import GRACE, SIGNALS, Figure, coupled, fleet_messages, message
from raid_stream._clock import SECOND, now
from raid_stream.demo.broker import Broker
from raid_stream.pipeline.output import time_of
from tests.harness import Plant, wait_for

_ASSETS = 5000
_HISTORY = 3 * GRACE
#: Long enough for every partition to store its models at least once.
_SECONDS = 200
_WARM_UP = 20
_SLICES = 100
_SPIKES_A_SECOND = 20


def _produce(plant: Plant, start: int) -> None:
    """Each asset sends once a second, at its own moment, with the time of sending."""
    producer, size = Producer(plant.client), _ASSETS // _SLICES
    for second in range(_SECONDS + _WARM_UP):
        values = coupled(_ASSETS, len(SIGNALS), seed=second + 1)[np.random.permutation(_ASSETS)]
        turn = _ASSETS // _SPIKES_A_SECOND
        values[second % turn :: turn, 0] += 30
        for part in range(_SLICES):
            time.sleep(max(0, (start - now()) / SECOND + second + part / _SLICES))
            sent, first = now(), part * size
            for asset, row in enumerate(values[first : first + size].tolist(), first):
                producer.produce(plant.topic("sensors"), message(sent, row), f"asset-{asset}")
            producer.poll(0)
    producer.flush()


def live(broker: Broker, folder: Path) -> Iterator[Figure]:
    with deployment(broker, folder) as plant:
        worker = plant.worker().ready()
        # The history runs up to the moment at which it will have been taken in.
        start = now() + 45 * SECOND
        plant.produce(fleet_messages(_ASSETS, _HISTORY, start - _HISTORY * SECOND))
        wait_for(lambda: readings([worker]) == _ASSETS * _HISTORY)
        start = max(start, now())
        sender = threading.Thread(target=_produce, args=(plant, start), daemon=True)
        sender.start()
        time.sleep((start - now()) / SECOND + _WARM_UP)

        consumer = Consumer(plant.client | {"group.id": "bench", "fetch.wait.max.ms": 20})
        places = plant.partitions("system-anomalies")
        consumer.assign([TopicPartition(one.topic, one.partition, OFFSET_END) for one in places])
        meter, before, delays = Meter(plant, [worker]), readings([worker]), []
        sampled = 0.0
        psutil.cpu_times_percent()
        while sender.is_alive():
            if (record := consumer.poll(0.05)) and not record.error():
                event = orjson.loads(record.value())
                if event["state"] == "raised":
                    delays.append((now() - time_of(event)) / 1000)
            if time.monotonic() - sampled >= 1:
                sampled = time.monotonic()
                meter.sample()
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
        usage = meter.usage(readings([worker]) - before)
        consumer.close()

    detail = (
        f"median {np.median(delays):.0f} ms, worst {max(delays):.0f}; {len(delays)} alarms; "
        f"{usage.cpu * usage.per_second / 1e6:.0%} of a core; the host took {stolen:.0f}%"
    )
    yield Figure(
        "Live, 5,000 assets: p99 latency", detail, np.percentile(delays, 99), "ms", at_most=500
    )
    first, *_, last = (np.median(part) for part in np.array_split(delays, 4))
    detail = f"{last:.0f} ms against {first:.0f}"
    yield Figure("Live: median latency, last quarter against first", detail, last / first)
    yield Figure("Live: written to Kafka for each reading", "", usage.written, "B", at_most=1000)
    yield Figure("Live: resident memory", "", usage.resident, "MB", at_most=1000)

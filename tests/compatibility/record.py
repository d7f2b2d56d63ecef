"""Records the fixture of the present format version: `python -m tests.compatibility.record`.

It runs a worker on Kafka, kills it, and keeps every record of every topic.
"""

import base64
import gzip
import json
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from raid_stream import Detector
from raid_stream._versions import FORMAT
from raid_stream.demo.broker import Broker
from raid_stream.kafka.topics import definitions
from tests import synthetic
from tests.harness import Plant, wait_for

FOLDER = Path(__file__).parent
SCORERS = ("dynamic", "log-cdf")
CONFIG = """
partitions = 1
expiration = "300 samples"
grace = "100 samples"
adaptation = "60 samples"
[assets.pump-0]
features.lift = { difference = ["flow", "pressure"] }
limits.flow = { high = 12 }
[assets.pump-1]
scorer = "log-cdf"
threshold = -12
"""
READINGS = synthetic.fleet(3, 900)
#: The fixture has the readings before this one.
STORED = 1500


def text(data):
    return None if data is None else base64.b64encode(data).decode()


def saved_detector(scorer):
    detector = Detector(["a", "b"], scorer=scorer, **synthetic.PERIODS)
    detector.update_many(np.random.default_rng(0).normal(size=(500, 2)))
    return detector.save()


def record(plant):
    messages, config = synthetic.messages(READINGS), plant.config(CONFIG)
    # The first settings record says who started the worker.
    anonymous = "import socket; socket.gethostname = lambda: 'host'; import raid_stream.__main__"
    command = sys.executable, "-c", anonymous
    worker = plant.worker(command=command, config=config, checkpoint_interval="3s").ready()
    tags = [("tags", {"time": 1_700_000_000 + n, "values": {"ab"[n % 2]: n}}) for n in range(30)]
    plant.produce([*messages[:900], *tags, ("bad", "{")])
    wait_for(lambda: worker.metric("raid_readings_total") == 930)
    plant.run("shelve", "tags", "--for", "1h", "--reason", "fixture", "--by", "operator")
    plant.run("apply", "--threshold-scale", "1.1", "--by", "operator", config=config)
    plant.produce([("late", {"time": 1_700_000_000, "values": {"a": 1}})] * 2)
    wait_for(lambda: plant.records("checkpoint-index"))
    worker.stop()
    worker = plant.worker()
    plant.produce(messages[900:STORED])
    wait_for(lambda: worker.metric("raid_readings_total") >= STORED - 900)
    worker.kill()
    return {
        topic: [[one.offset(), text(one.key()), text(one.value())] for one in plant.records(topic)]
        for topic in definitions()
    }


if __name__ == "__main__":
    path = FOLDER / f"format-{FORMAT}.json.gz"
    assert not path.exists(), f"{path.name} exists, and a fixture is never rewritten"
    with (
        tempfile.TemporaryDirectory() as scratch,
        Broker(Path(scratch)) as kafka,
        closing(Plant(kafka, Path(scratch))) as deployment,
    ):
        deployment.settings |= {"prefix": "fixture"}
        deployment.prefix = "fixture"
        fixture = {"topics": record(deployment)}
    fixture["detectors"] = {scorer: text(saved_detector(scorer)) for scorer in SCORERS}
    path.write_bytes(gzip.compress(json.dumps(fixture).encode(), mtime=0))

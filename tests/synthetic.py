"""A fleet with faults of every kind, and the events of an uninterrupted run on it."""

import json
from functools import cache

import numpy as np

from raid_stream._clock import SECOND, rfc3339
from raid_stream._readings import Readings
from raid_stream.pipeline.offline import Offline
from raid_stream.settings.rules import Rules

START = 1_700_000_000 * SECOND
SIGNALS = ("current", "flow", "pressure")
PERIODS = {"expiration": "300 samples", "grace": "100 samples", "adaptation": "60 samples"}
FLAGS = [word for name, value in PERIODS.items() for word in (f"--{name}", value)]


@cache
def fleet(assets, samples, seed=1):
    """Readings in time order, at 1 Hz, with spikes, dips, lasting shifts and gaps."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(samples, assets, 1)) + 0.3 * random.normal(
        size=(samples, assets, 3)
    )
    present = np.ones((samples, assets), bool)
    for asset in range(assets):
        for at in range(120 + asset % 30, samples - 40, 110):
            signal, kind = random.integers(3), random.integers(5)
            if kind == 0:
                present[at : at + 25, asset] = False
            else:
                values[at : at + (1, 8, 20, samples)[kind - 1], asset, signal] += random.choice(
                    [-9, 9]
                )
    sample, asset = np.nonzero(present)
    names, zeros = [f"pump-{number}" for number in range(assets)], np.zeros_like(asset)
    time, origin = START + sample * SECOND, np.arange(len(asset))
    values = values[sample, asset].round(4).ravel()
    return Readings(names, [SIGNALS], asset, zeros, time, zeros, origin, values)


def messages(readings):
    return [
        (readings.assets[asset], json.dumps({"time": rfc3339(time), "values": readings.signals(i)}))
        for i, (asset, time) in enumerate(zip(readings.asset, readings.time, strict=True))
    ]


def last_times(readings):
    pairs = zip(readings.asset.tolist(), readings.time.tolist(), strict=True)
    return {readings.assets[asset]: rfc3339(time) for asset, time in dict(pairs).items()}


def expected_events(readings, rules=None):
    pipeline = Offline(rules or Rules(PERIODS), "fleet")
    return json.loads(json.dumps(pipeline.feed(readings).events + pipeline.finish().events))

"""Writes the native message."""

import orjson

from raid_stream._clock import rfc3339
from raid_stream._readings import Readings


def encode_native(readings: Readings, index: int) -> tuple[bytes, bytes]:
    """The key and the value that decode to exactly this reading."""
    asset = readings.assets[readings.asset[index]]
    # A key that looks like JSON is read as JSON, so such a name goes in quotes.
    key = orjson.dumps(asset) if asset.startswith(("{", '"')) else asset.encode()
    message = {"time": rfc3339(readings.time[index]), "values": readings.signals(index)}
    return key, orjson.dumps(message)

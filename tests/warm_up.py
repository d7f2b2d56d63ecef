"""Fills the caches that the tests share: compiled code and Kafka's jars."""

from raid_stream.demo.broker import class_path
from raid_stream.pipeline.offline import warm_up
from raid_stream.settings.rules import Rules

class_path()
warm_up(Rules({}, {"other": {"scorer": "log-cdf"}}))

"""Split each reading into a level and a surprise, and notice a signal that has stopped moving."""

import math

from raid_stream.detector.dynamic.constants import DOUBLE_ROUNDING, GATE, LARGEST, WEIGHT
from raid_stream.detector.dynamic.state import Record
from raid_stream.detector.jit import step


@step
def follow(signal: Record, value: float) -> None:
    signal.level_before = signal.level
    if math.isnan(value):
        signal.surprise = math.nan
        signal.missed += 1
        return
    value = min(max(value, -LARGEST), LARGEST)
    if signal.noise > 0:
        _track(signal, value)
    else:
        _settle(signal, value)
    _watch_stillness(signal, value)
    signal.before_last, signal.last = signal.last, value
    signal.seen += 1
    signal.missed = 0.0


@step
def _settle(signal: Record, value: float) -> None:
    """Until the noise is known there is no gate, so a median of three keeps wild readings out."""
    if signal.seen < 2:
        signal.surprise = math.nan
        return
    low, high = min(signal.last, signal.before_last), max(signal.last, signal.before_last)
    median = min(max(value, low), high)
    if signal.seen == 2:
        signal.level = median
    signal.surprise = median - signal.level
    signal.level += signal.surprise * max(WEIGHT, 1 / (signal.seen - 1))


@step
def _track(signal: Record, value: float) -> None:
    """One reading past the gate is a spike and leaves the level alone. Two are a step."""
    if signal.missed > 0:
        _catch_up(signal, value)
    signal.surprise = value - signal.level
    gate = GATE * signal.noise
    side = math.copysign(1.0, signal.surprise) if abs(signal.surprise) > gate else 0.0
    if side == 0:
        signal.level += signal.surprise * max(WEIGHT, 1 / (signal.seen - 1))
    elif side == signal.side:
        signal.level = value
        side = 0.0
    signal.side = side


@step
def _catch_up(signal: Record, value: float) -> None:
    """Allow for what a signal did unseen: all of the change if it is slow, none if it is noise."""
    slowness = 1 / (1 + (signal.noise / signal.level_scale) ** 2)
    reach = GATE * min(signal.level_scale, signal.noise * signal.missed)
    change = min(max(value - signal.level, -reach), reach)
    signal.level += change * slowness * (1 - (1 - WEIGHT) ** signal.missed)


@step
def _watch_stillness(signal: Record, value: float) -> None:
    move = abs(value - signal.last)
    signal.move = move if signal.seen > 0 and move > DOUBLE_ROUNDING * abs(value) else 0.0
    signal.pause = 0.0
    if signal.move > 0:
        if not signal.frozen:
            signal.pause = signal.still
        signal.still = signal.frozen = 0.0
        return
    signal.still += 1
    if signal.active and 0 < signal.patience < signal.still:
        signal.frozen = 1.0

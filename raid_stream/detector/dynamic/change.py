"""Episodes and change points.

An episode opens when an anomaly lasts, and closes when normal rows reach the window again. One
that is still open after the adaptation period is a change point: its rows become normal.
"""

import math

from raid_stream._readings import Floats
from raid_stream.detector.dynamic import constants as c
from raid_stream.detector.dynamic.blocks import discount, variance
from raid_stream.detector.dynamic.fit import fit, rows_needed
from raid_stream.detector.dynamic.state import EPISODE, LEVEL, TOTAL, Model, Record
from raid_stream.detector.dynamic.window import close_episode, drop_held, expire, push
from raid_stream.detector.jit import step


@step
def track_episode(head: Record, flagged: bool, elapsed: float) -> bool:
    """Count the row. Returns whether it is part of a lasting anomaly."""
    if head.pressure == 0:
        head.pressure_began = head.time
    head.pressure = min(head.pressure + 1, c.LASTING) if flagged else max(head.pressure - 1, 0)
    lasting: bool = flagged and head.pressure == c.LASTING
    if head.episode_rows > 0:
        head.episode_rows += 1
        head.episode_time += elapsed
    elif lasting:
        head.episode_began = head.pressure_began
        head.episode_rows = c.LASTING
        head.episode_time = min(head.time - head.pressure_began, c.LASTING * elapsed)
    return lasting


@step
def is_change_point(model: Model, tuning: Record) -> bool:
    head = model.head[0]
    over = (
        head.episode_rows >= tuning.adaptation_rows or head.episode_time >= tuning.adaptation_time
    )
    return bool(over and model.blocks[EPISODE].rows >= c.LEAST_BATCH)


@step
def report_levels(model: Model, share: Floats, old: Floats, new: Floats) -> None:
    """The signals that left their range, and those that carry more than their part of the blame."""
    for index, signal in enumerate(model.signals):
        tally = model.tallies[EPISODE, index]
        blamed = signal.active and tally.count > 0 and share[index] * len(share) >= 1
        if blamed or _has_moved(model, index):
            old[index], new[index] = signal.mean, tally.mean
        else:
            old[index] = new[index] = math.nan


@step
def adapt(model: Model, tuning: Record, spare: Floats) -> None:
    """Learn the episode.

    A signal that has left its range for good takes its history along to the new level. The model
    thus keeps what it knew of its spread, and is not blinded by the distance between two levels.
    """
    head, rows = model.head[0], model.blocks[EPISODE].rows
    unbroken = rows + c.LASTING >= c.UNBROKEN * head.episode_rows
    for index in range(len(model.signals)):
        if unbroken and _has_moved(model, index):
            recentre(model, index, model.tallies[EPISODE, index].mean)
    factor = max(c.OLD_WEIGHT * rows, 2.0 * rows_needed(model)) / _weight(model)
    for block in range(int(head.blocks)):
        discount(model, block, min(factor, 1.0))
    drop_held(model)
    push(model, EPISODE, spare)
    expire(model, tuning, rows_needed(model))
    fit(model, tuning, spare)
    calm_down(model)


@step
def recentre(model: Model, index: int, level: float) -> None:
    for block in range(int(model.head[0].blocks)):
        tally = model.tallies[block, index]
        if tally.count > 0:
            tally.mean = level + (tally.mean - model.signals[index].mean)


@step
def calm_down(model: Model) -> None:
    close_episode(model)
    model.head[0].latched = model.head[0].pressure = 0.0


@step
def _has_moved(model: Model, index: int) -> bool:
    signal, tally = model.signals[index], model.tallies[EPISODE, index]
    if not signal.active or tally.count == 0:
        return False
    return bool(
        abs(tally.mean - signal.mean) > c.MOVED * math.sqrt(variance(model, TOTAL, LEVEL, index))
    )


@step
def _weight(model: Model) -> float:
    most = 0.0
    for tally in model.tallies[TOTAL]:
        most = max(most, tally.count)
    return most

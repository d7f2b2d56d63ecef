"""Score a row against the model, and explain it if it is an anomaly."""

import math
from typing import NamedTuple

from raid_stream._readings import Floats
from raid_stream.detector.dynamic.constants import FARTHEST, LEVEL_MEMORY
from raid_stream.detector.dynamic.matrix import sweep
from raid_stream.detector.dynamic.state import LEVEL, Model, Record
from raid_stream.detector.dynamic.tuning import Thresholds
from raid_stream.detector.jit import step


class Work(NamedTuple):
    """Room to work in. Nothing in it outlives a row."""

    #: Views by signals: the distance from the centre in deviations, 0 where not scored.
    deviation: Floats
    #: Views by signals: how far the squared distance would fall without that signal.
    contribution: Floats
    #: Two rows for whoever needs them.
    spare: Floats
    matrix: Floats


#: `open_work` takes an array with this many more rows than it has columns.
WORK_ROWS = 6


@step
def open_work(room: Floats) -> Work:
    return Work(room[0:2], room[2:4], room[4:WORK_ROWS], room[WORK_ROWS:])


@step
def is_scored(signal: Record) -> bool:
    return bool(signal.active > 0 and not math.isnan(signal.surprise))


@step
def standardise(model: Model, work: Work) -> int:
    """Fill in the deviations. Returns the number of signals that are scored in this row."""
    present = 0
    for index, signal in enumerate(model.signals):
        level = surprise = 0.0
        if is_scored(signal):
            level = (signal.level - signal.mean) / signal.level_scale
            surprise = signal.surprise / signal.surprise_scale
            present += 1
        work.deviation[0, index] = min(max(level, -FARTHEST), FARTHEST)
        work.deviation[1, index] = min(max(surprise, -FARTHEST), FARTHEST)
    return present


@step
def score_view(model: Model, thresholds: Thresholds, view: int, present: int, work: Work) -> float:
    """The larger of the Mahalanobis distance and the top contribution, each over its threshold."""
    head, deviation = model.head[0], work.deviation[view]
    precision = model.precision[view]
    if present < head.active:
        precision = work.matrix
        _leave_out_missing(model, view, precision)
    joint = single = 0.0
    for row, signal in enumerate(model.signals):
        contribution = 0.0
        if is_scored(signal):
            pull = _dot(precision[row], deviation)
            joint += pull * deviation[row]
            contribution = pull * pull / precision[row, row]
        work.contribution[view, row] = contribution
        single = max(single, contribution)
    score: float = max(joint / thresholds.joint[present], single / thresholds.single[present])
    return score / _estimation_error(view, present, head.support)


@step
def share_blame(view: int, band: float, work: Work, share: Floats) -> None:
    """Contributions, weighted towards signals that are also far from their own range.

    Two signals that disagree contribute alike; the weight picks the one that moved.
    """
    total = 0.0
    for index in range(len(share)):
        weight = 1 + (work.deviation[view, index] / band) ** 2
        share[index] = work.contribution[view, index] * weight
        total += share[index]
    for index in range(len(share)):
        share[index] = share[index] / total if total > 0 else 1 / len(share)


@step
def expect(
    model: Model, view: int, band: float, share: Floats, work: Work, expected: Floats
) -> None:
    """What each signal should have read, going by the others that can be trusted."""
    matrix = work.matrix
    _leave_out_missing(model, view, matrix)
    deviation, distrusted = work.deviation[view], work.spare[0]
    culprit = 0
    for index in range(len(share)):
        if share[index] > share[culprit]:
            culprit = index
    for index, signal in enumerate(model.signals):
        distrusted[index] = not is_scored(signal)
        if is_scored(signal) and (index == culprit or abs(deviation[index]) > band):
            sweep(matrix, index)
            distrusted[index], deviation[index] = 1.0, 0.0
    for index, signal in enumerate(model.signals):
        pull = _dot(matrix[index], deviation)
        guess = -pull if distrusted[index] else deviation[index] - pull / matrix[index, index]
        if not signal.active:
            expected[index] = math.nan
        elif view == LEVEL:
            expected[index] = signal.mean + guess * signal.level_scale
        else:
            expected[index] = signal.level_before + guess * signal.surprise_scale


@step
def _estimation_error(view: int, signals: int, rows: float) -> float:
    """How much larger distances are for a model fitted to so few independent rows."""
    if view == LEVEL:
        return 1 + (signals + 2) * LEVEL_MEMORY / rows
    return rows / max(rows - signals - 2, 1.0)


@step
def _leave_out_missing(model: Model, view: int, matrix: Floats) -> None:
    for row in range(len(model.signals)):
        for column in range(len(model.signals)):
            matrix[row, column] = model.precision[view, row, column]
    for index, signal in enumerate(model.signals):
        if signal.active and math.isnan(signal.surprise):
            sweep(matrix, index)


@step
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total

"""Turn the window's moments into what scoring needs: centres, scales and precision matrices."""

import math

from raid_stream._readings import Floats
from raid_stream.detector.dynamic import constants as c
from raid_stream.detector.dynamic.blocks import clear, merge, variance
from raid_stream.detector.dynamic.matrix import sweep
from raid_stream.detector.dynamic.state import LEVEL, SURPRISE, TOTAL, Model, Record, pair
from raid_stream.detector.jit import step


@step
def rows_needed(model: Model) -> int:
    return len(model.signals) + c.SPARE_ROWS


@step
def pool(model: Model, spare: Floats) -> None:
    """Add up the window afresh."""
    clear(model, TOTAL)
    for block in range(int(model.head[0].blocks)):
        merge(model, block, TOTAL, spare)


@step
def fit(model: Model, tuning: Record, spare: Floats) -> None:
    pool(model, spare)
    head = model.head[0]
    head.active = head.unfitted = 0.0
    for index, signal in enumerate(model.signals):
        count = model.tallies[TOTAL, index].count
        _admit(signal, count, rows_needed(model), tuning)
        head.active += signal.active
        if count >= c.LEAST_BATCH / 2:
            _fit_signal(model, index)
    head.support = max(model.blocks[TOTAL].rows, 1.0)
    if head.active > 0:
        for view in range(2):
            _invert_correlations(model, view)


@step
def grace_progress(signal: Record, tuning: Record) -> float:
    return float(max(signal.age_rows / tuning.grace_rows, signal.age_time / tuning.grace_time))


@step
def _admit(signal: Record, count: float, needed: int, tuning: Record) -> None:
    """A signal is scored after its own grace period, until the window has lost sight of it."""
    if not signal.active:
        formed = count >= needed and tuning.expiration_rows >= needed
        signal.active = formed and grace_progress(signal, tuning) >= 1
    elif count < c.LEAST_BATCH:
        signal.active = 0.0
    if count == 0:
        signal.age_rows = signal.age_time = 0.0


@step
def _fit_signal(model: Model, index: int) -> None:
    signal, tally = model.signals[index], model.tallies[TOTAL, index]
    level = variance(model, TOTAL, LEVEL, index)
    noise = variance(model, TOTAL, SURPRISE, index)
    rounding = _rounding_variance(tally, level + noise)
    # A level that sees the signal flicker between steps resolves more finely than one step.
    unmoved = max(1 - tally.moves / tally.count, 0.0) ** (1 / c.WEIGHT)
    floor = rounding * max(unmoved, 1 / c.LEVEL_MEMORY)
    noise = max(noise * (1 + c.RIDGE), rounding)
    surprise = max(noise, (_usual_peak(model, index) / c.PEAK) ** 2)
    level += c.RIDGE * level + floor + _drift_allowance(model, index, level + floor)
    signal.mean = tally.mean
    signal.level_scale = math.sqrt(level)
    signal.surprise_scale = math.sqrt(surprise)
    signal.noise = math.sqrt(noise)
    signal.spread = math.sqrt(level + (1 - c.WEIGHT) * surprise)
    signal.patience = 0.0
    if tally.moves >= c.FROZEN_ROWS:
        signal.patience = max(c.FROZEN_ROWS, c.FROZEN_FACTOR * tally.pause)


@step
def _rounding_variance(tally: Record, observed: float) -> float:
    """The least variance that the signal's resolution allows. It is never zero."""
    double: float = (c.DOUBLE_ROUNDING * tally.mean) ** 2
    if tally.resolution**2 > 0 and observed > 0:
        return max(float(tally.resolution**2 / 12), double)
    single: float = (c.SINGLE_ROUNDING * tally.mean) ** 2
    return single if single > 0 else c.ZERO_ROUNDING**2


@step
def _drift_allowance(model: Model, index: int, level: float) -> float:
    """Extra variance for a signal that has not yet shown its range.

    Such a signal varies between blocks and hardly within them.
    """
    total = model.tallies[TOTAL, index]
    between = 0.0
    for block in range(int(model.head[0].blocks)):
        tally = model.tallies[block, index]
        between += tally.count * (tally.mean - total.mean) ** 2
    share: float = min(between / (total.count * level), 1.0)
    return c.DRIFT_GAIN * share**c.DRIFT_POWER * level


@step
def _usual_peak(model: Model, index: int) -> float:
    """The largest surprise that more than half of the blocks reach."""
    blocks = int(model.head[0].blocks)
    usual = 0.0
    for block in range(blocks):
        peak = model.tallies[block, index].peak
        lead = 0
        for other in range(blocks):
            tally = model.tallies[other, index]
            if tally.count > 0:
                lead += 1 if tally.peak >= peak else -1
        if lead > 0:
            usual = max(usual, peak)
    return usual


@step
def _invert_correlations(model: Model, view: int) -> None:
    """Whatever was added to a signal's variance is its own, so it only weakens correlations."""
    matrix = model.precision[view]
    for row in range(len(matrix)):
        weight = _weight(model, view, row)
        for column in range(row + 1):
            product = model.products[TOTAL, view, pair(row, column)]
            matrix[row, column] = product * weight * _weight(model, view, column)
            matrix[column, row] = matrix[row, column]
        matrix[row, row] = model.signals[row].active
    for row, signal in enumerate(model.signals):
        if signal.active:
            sweep(matrix, row)


@step
def _weight(model: Model, view: int, index: int) -> float:
    signal = model.signals[index]
    if not signal.active:
        return 0.0
    scale: float = signal.level_scale if view == LEVEL else signal.surprise_scale
    return 1 / (scale * math.sqrt(model.tallies[TOTAL, index].count))

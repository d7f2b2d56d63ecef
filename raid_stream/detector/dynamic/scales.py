"""One signal's scales: its variances in the window, widened for what a Gaussian leaves out."""

import math

from raid_stream.detector.dynamic import constants as c
from raid_stream.detector.dynamic.blocks import variance
from raid_stream.detector.dynamic.state import LEVEL, SURPRISE, TOTAL, Model, Record
from raid_stream.detector.jit import step


@step
def fit_scales(model: Model, index: int) -> None:
    signal, tally = model.signals[index], model.tallies[TOTAL, index]
    rounding = _rounding_variance(tally)
    # A level that sees the signal flicker between steps resolves more finely than one step.
    unmoved = max(1 - tally.moves / tally.count, 0.0) ** (1 / c.WEIGHT)
    level = variance(model, TOTAL, LEVEL, index) * (1 + c.RIDGE)
    level += rounding * max(unmoved, 1 / c.LEVEL_MEMORY)
    noise = max(variance(model, TOTAL, SURPRISE, index) * (1 + c.RIDGE), rounding)

    level_tails = _tail_variance(model, LEVEL, index)
    noise_tails = _tail_variance(model, SURPRISE, index)
    widest = c.PEAK_WIDENING**2
    drift = _drift_allowance(model, index, level)

    signal.mean = tally.mean
    signal.drift = math.sqrt(drift)
    signal.level_scale = math.sqrt(max(level * (1 + drift), min(level_tails, widest * level)))
    signal.surprise_scale = math.sqrt(max(noise, min(noise_tails, widest * (level + noise))))


@step
def fit_range(signal: Record, renewed: float) -> None:
    """Let the range follow the scale, but not so fast that it outruns a creeping fault.

    `renewed` is the share of the window that is new since the last fit.
    """
    if signal.active and signal.range > 0:
        signal.range = min(signal.level_scale, signal.range * (1 + c.GROWTH * renewed))
    else:
        signal.range = signal.level_scale
    signal.spread = math.sqrt(signal.range**2 + (1 - c.WEIGHT) * signal.surprise_scale**2)


@step
def fit_patience(signal: Record, tally: Record) -> None:
    moves_often = tally.moves >= c.FROZEN_ROWS
    signal.patience = max(c.FROZEN_ROWS, c.FROZEN_FACTOR * tally.pause) if moves_often else 0.0


@step
def _rounding_variance(tally: Record) -> float:
    """The least variance that the signal's resolution allows. It is never zero."""
    constant = tally.moves < c.CONSTANT_MOVES * tally.count
    precision = c.SINGLE_ROUNDING if constant else c.DOUBLE_ROUNDING
    rounding: float = max(tally.resolution**2 / 12, (precision * tally.mean) ** 2)
    return rounding if rounding > 0 else c.ZERO_ROUNDING**2


@step
def _drift_allowance(model: Model, index: int, level: float) -> float:
    """Extra variance, as a multiple of `level`, for a signal that has not yet shown its range.

    Such a signal varies between blocks and hardly within them.
    """
    total = model.tallies[TOTAL, index]
    between = 0.0
    for block in range(int(model.head[0].blocks)):
        tally = model.tallies[block, index]
        between += tally.count * (tally.mean - total.mean) ** 2
    share: float = min(between / (total.count * level), 1.0)
    return c.DRIFT_GAIN * share**c.DRIFT_POWER


@step
def _tail_variance(model: Model, view: int, index: int) -> float:
    """The variance of a Gaussian whose blocks would peak as this signal's usually do."""
    rows = model.tallies[TOTAL, index].count / model.head[0].blocks
    independent = rows / c.LEVEL_MEMORY if view == LEVEL else rows
    return _usual_peak(model, view, index) ** 2 / max(c.PEAK**2, 2 * math.log(independent))


@step
def _usual_peak(model: Model, view: int, index: int) -> float:
    blocks = int(model.head[0].blocks)
    usual = 0.0
    for block in range(blocks):
        peak = _peak(model.tallies[block, index], view)
        reached = 0
        for other in range(blocks):
            reached += _peak(model.tallies[other, index], view) >= peak
        if reached >= min(c.RECURRENCE, blocks):
            usual = max(usual, peak)
    return usual


@step
def _peak(tally: Record, view: int) -> float:
    return float(tally.excursion if view == LEVEL else tally.peak)

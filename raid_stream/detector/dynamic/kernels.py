"""The loop over rows, and the other entries from Python."""

import math
from typing import Any

from numpy.typing import NDArray

from raid_stream._readings import Floats, Ints
from raid_stream.detector.dynamic import change, judge, window
from raid_stream.detector.dynamic.blocks import add_row, note_extremes
from raid_stream.detector.dynamic.constants import HOLD_PARTS, RING
from raid_stream.detector.dynamic.fit import fit
from raid_stream.detector.dynamic.follow import follow
from raid_stream.detector.dynamic.judge import Work, open_work
from raid_stream.detector.dynamic.state import (
    EPISODE,
    FRESH,
    LEVEL,
    SURPRISE,
    Model,
    Record,
    open_model,
)
from raid_stream.detector.dynamic.tuning import Thresholds, open_thresholds, open_tuning
from raid_stream.detector.jit import kernel, step
from raid_stream.detector.scorer import (
    ANOMALY,
    CHANGE_POINT,
    LEARNING,
    RELEARNING,
    STARVED,
    Verdicts,
)


@kernel
def score_runs(
    models: Floats,
    params: Floats,
    slots: Ints,
    bounds: Ints,
    times: Ints,
    values: Floats,
    room: Floats,
    columns: tuple[NDArray[Any], ...],
) -> None:
    """`columns` are the verdicts as a plain tuple, whose type numba finds much faster."""
    verdicts, work = Verdicts(*columns), open_work(room)
    for run, slot in enumerate(slots):
        model = open_model(models[slot], values.shape[1])
        tuning, thresholds = open_tuning(params[slot]), open_thresholds(params[slot])
        if model.head[0].unfitted:
            fit(model, tuning, work.spare)
        for row in range(bounds[run], bounds[run + 1]):
            flags, elapsed = _advance(model, tuning, times[row], work)
            for index, signal in enumerate(model.signals):
                follow(signal, values[row, index])
            _publish_limits(model, tuning, verdicts, row)
            if model.head[0].active > 0:
                flags |= _judge(model, tuning, thresholds, elapsed, work, verdicts, row)
            else:
                flags |= _learn_unjudged(model, tuning, elapsed, work)
            verdicts.flags[row] = flags


@kernel
def accept_present(row: Floats, params: Floats, room: Floats) -> None:
    model, tuning = open_model(row, room.shape[1]), open_tuning(params)
    spare = open_work(room).spare
    if model.head[0].active == 0:
        return
    if model.head[0].pressure > 0 and model.blocks[EPISODE].rows > 0:
        change.adapt(model, tuning, spare)
    for index, signal in enumerate(model.signals):
        if signal.active and abs(signal.level - signal.mean) > 2 * signal.level_scale:
            change.recentre(model, index, signal.level)
        if signal.frozen:
            signal.frozen = 0.0
            model.tallies[int(model.head[0].blocks) - 1, index].pause = math.inf
    window.drop_held(model)
    fit(model, tuning, spare)
    change.calm_down(model)


@step
def _advance(model: Model, tuning: Record, time: int, work: Work) -> tuple[int, float]:
    """Move the clocks on. Returns the flags that this earns, and the time since the last row."""
    head = model.head[0]
    elapsed = max(time - head.time, 0.0) if head.started else 0.0
    head.time, head.started = time, 1.0
    outage = elapsed * RING > tuning.expiration_time
    if outage or head.episode_rows == 0:
        head.clock += elapsed
    relearns = outage and window.bridge_outage(model, tuning, work.spare)
    return RELEARNING if relearns else 0, elapsed


@step
def _publish_limits(model: Model, tuning: Record, verdicts: Verdicts, row: int) -> None:
    verdicts.score[row] = verdicts.threshold[row] = verdicts.severity[row] = math.nan
    for index, signal in enumerate(model.signals):
        reach = tuning.band * signal.spread if signal.active else math.nan
        verdicts.low[row, index] = signal.mean - reach
        verdicts.high[row, index] = signal.mean + reach
        verdicts.frozen[row, index] = signal.frozen > 0


@step
def _learn_unjudged(model: Model, tuning: Record, elapsed: float, work: Work) -> int:
    _age_signals(model, tuning, elapsed)
    note_extremes(model, FRESH)
    window.learn_in_grace(model, tuning, work.spare)
    return LEARNING | STARVED if window.is_starved(model, tuning) else LEARNING


@step
def _judge(
    model: Model,
    tuning: Record,
    thresholds: Thresholds,
    elapsed: float,
    work: Work,
    verdicts: Verdicts,
    row: int,
) -> int:
    head = model.head[0]
    present = judge.standardise(model, work)
    flagged = beyond = False
    if present > 0:
        level = judge.score_view(model, thresholds, LEVEL, present, work)
        surprise = judge.score_view(model, thresholds, SURPRISE, present, work)
        score = max(level, surprise)
        verdicts.score[row], verdicts.threshold[row] = score, tuning.scale
        verdicts.severity[row] = score / tuning.scale
        head.latched = level > tuning.scale * (tuning.release if head.latched else 1.0)
        beyond = score > tuning.scale
        flagged = beyond or head.latched > 0
        if flagged:
            view = SURPRISE if beyond and surprise > level else LEVEL
            judge.share_blame(view, tuning.band, work, verdicts.share[row])
            judge.expect(
                model, view, tuning.band, verdicts.share[row], work, verdicts.expected[row]
            )
    lasting = change.track_episode(head, flagged, min(elapsed, tuning.adaptation_time / HOLD_PARTS))
    _learn_judged(model, tuning, beyond, lasting, elapsed, work)
    if not (lasting and change.is_change_point(model, tuning)):
        return ANOMALY if flagged else 0
    verdicts.began[row] = head.episode_began
    change.report_levels(
        model, verdicts.share[row], verdicts.old_level[row], verdicts.new_level[row]
    )
    change.adapt(model, tuning, work.spare)
    return ANOMALY | CHANGE_POINT


@step
def _learn_judged(
    model: Model, tuning: Record, beyond: bool, lasting: bool, elapsed: float, work: Work
) -> None:
    """Rows under the threshold are held for learning, even while the deadband keeps them flagged."""
    if lasting:
        note_extremes(model, EPISODE)
        add_row(model, EPISODE, work.spare)
    if beyond and lasting:
        window.drop_held(model)
        return
    note_extremes(model, FRESH)
    if not beyond:
        _age_signals(model, tuning, elapsed)
        window.learn(model, tuning, work.spare)


@step
def _age_signals(model: Model, tuning: Record, elapsed: float) -> None:
    """A gap teaches nothing, so it counts for no more than a part of the grace period."""
    for signal in model.signals:
        if not signal.active and signal.seen > 0:
            signal.age_rows += signal.missed == 0
            if signal.seen > 1:
                signal.age_time += min(elapsed, tuning.grace_time / HOLD_PARTS)

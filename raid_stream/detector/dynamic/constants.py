"""Every number that shapes a decision. docs/dynamic.md gives the reason for each."""

#: A reading's weight in its signal's level.
WEIGHT = 0.15
#: A surprise of more than this many deviations is a spike or a step, not noise.
GATE = 5.0
#: Thresholds are this many times the Gaussian quantile of the squared distance.
MARGIN = 2.0
#: An anomaly ends at (1 - deadband) to this power of the threshold.
RELEASE_POWER = 4
#: A signal that only drifts has this many times its variance added to it.
DRIFT_GAIN = 16.0
#: How steeply that allowance falls for a signal that has gone round its range more often.
DRIFT_POWER = 6
#: A signal's usual peak counts as at most this many deviations.
PEAK = 3.5
#: Rows that it takes for the level to give one independent sample.
LEVEL_MEMORY = 2 / WEIGHT
#: The share of each variance that no other signal is trusted to explain.
RIDGE = 1e-4

#: Blocks in the window.
RING = 8
#: Rows are held back in batches of one such part of the adaptation period.
HOLD_PARTS = 8
#: The fewest rows in a held batch, and so between two fits.
LEAST_BATCH = 8
#: A model needs this many more rows than it has signals.
SPARE_ROWS = 16
#: An anomaly is lasting once flagged rows lead the others by this many.
LASTING = 10
#: A signal has moved if its mean over an episode is this many deviations from the old one.
MOVED = 3.0
#: An episode is unbroken if this share of its rows is flagged.
UNBROKEN = 0.75
#: After a change point the old behaviour weighs at most this many times the new.
OLD_WEIGHT = 3.0

#: A frozen signal has stood still this many times longer than it ever does in the window,
FROZEN_FACTOR = 4.0
#: and for at least this many rows, and has moved at least this many times in the window.
FROZEN_ROWS = 30

#: Readings are clipped here, so that sums of their squares stay finite.
LARGEST = 1e100
#: Likewise for deviations, in standard deviations.
FARTHEST = 1e12
#: Relative differences below this are rounding in double precision.
DOUBLE_ROUNDING = 1e-14
#: The deviation, relative to its value, of a signal that has never moved: single precision's.
SINGLE_ROUNDING = 1e-7
#: The same for a signal that has only ever read zero, which offers no scale.
ZERO_ROUNDING = 1e-12

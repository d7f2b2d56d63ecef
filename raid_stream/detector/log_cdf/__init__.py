"""Private. The paper's rule: a reading is anomalous when its joint log-CDF is below T."""

from raid_stream.detector.log_cdf.scorer import LogCdfScorer

__all__ = ["LogCdfScorer"]

"""The default scorer. docs/dynamic.md describes the method."""

from raid_stream.detector.dynamic.scorer import DynamicScorer

__all__ = ["DynamicScorer"]

"""The defaults meet every target of the quality benchmark."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def quality(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("quality")


@pytest.mark.parametrize("suite", ["skab", "tennessee_eastman", "gecco", "kokam", "bess"])
def test_targets(quality, public_data, suite):
    figures = getattr(quality, suite)(quality.Data(public_data), quality.Raid("dynamic"))
    targets = [figure for figure in figures if figure.target]
    assert targets
    assert not [(it.name, it.value, it.target) for it in targets if not it.meets(it.value)]


def test_flagging_everything_scores_what_skabs_leaderboard_says(quality, public_data):
    method = quality.DETECTORS["flag-everything"]()
    f1, false_alarms, *_ = quality.skab(quality.Data(public_data), method)
    assert (round(f1.value, 2), false_alarms.value) == (0.70, 1)

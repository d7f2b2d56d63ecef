"""Detection quality on public plant data. docs/evaluation.md describes the data and the protocol.

python benchmarks/quality.py DATA_FOLDER [--detectors dynamic,log-cdf]
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from quality_data import BESS_EVENTS, TEP_CAUSES, TEP_FAULT_ROW, Data, Series
from quality_detectors import DETECTORS, Method, Outcome, Raid

HOUR = np.timedelta64(1, "h")
NOT_APPLICABLE = "-"


class Figure(NamedTuple):
    name: str
    target: str
    #: None where the detector has nothing to measure.
    value: float | None
    style: str
    meets: Callable[[float], bool]

    def __str__(self) -> str:
        if self.value is None:
            return NOT_APPLICABLE
        text = format(self.value, self.style)
        return f"**{text}**" if self.meets(self.value) else text


def at_least(name: str, value: float | None, target: float, style: str = ".3f") -> Figure:
    return Figure(name, f"≥ {target:{style}}", value, style, lambda found: found >= target)


def at_most(name: str, value: float | None, target: float, style: str = ".1%") -> Figure:
    return Figure(name, f"≤ {target:{style}}", value, style, lambda found: found <= target)


def above(name: str, value: float | None, target: float, style: str = ".3f") -> Figure:
    return Figure(name, f"> {target:{style}}", value, style, lambda found: found > target)


def pooled(files: list[Series], outcomes: list[Outcome]) -> tuple[float, float]:
    """F1 and the false-alarm rate, row by row over all files."""
    faulty = np.concatenate([file.faulty[file.scored] for file in files])
    flagged = np.concatenate([o.flagged[f.scored] for f, o in zip(files, outcomes, strict=True)])
    return 2 * (flagged & faulty).sum() / (flagged.sum() + faulty.sum()), flagged[~faulty].mean()


def nab_score(files: list[Series], outcomes: list[Outcome]) -> float:
    """NAB's standard profile as SKAB applies it: a window of 60 s after each true change.

    The first edge of a flagged stretch in a window earns from 1 down to -0.11, the later the less.
    An empty window costs 1, and an edge outside every window 0.11.
    """
    total, windows, width = 0.0, 0, np.timedelta64(60, "s")
    for file, outcome in zip(files, outcomes, strict=True):
        time = file.time[file.scored]
        edges = time[np.diff(outcome.flagged[file.scored], prepend=False)]
        stray, end = np.ones(len(edges), bool), time[0]
        for change in time[file.changes[file.scored]]:
            start, end = max(change, end), change + width
            inside = (edges >= start) & (edges <= end)
            stray &= ~inside
            windows += 1
            if inside.any():
                lateness = (edges[inside][0] - start) / (end - start)
                total += 0.445 - 0.555 * np.tanh(np.pi * (lateness - 0.5)) / np.tanh(np.pi / 2)
            else:
                total -= 1
        total -= 0.11 * stray.sum()
    return 100 * (total + windows) / (2 * windows)


def skab(data: Data, method: Method) -> Iterator[Figure]:
    files, healthy = data.skab(), data.skab_healthy()
    run = method.tuned_for_f1(files)
    outcomes = [run(file) for file in files]
    f1, false_alarms = pooled(files, outcomes)
    yield at_least("SKAB: F1", f1, 0.82)
    yield at_most("SKAB: false alarms", false_alarms, 0.10)
    yield above("SKAB: change points, NAB", nab_score(files, outcomes), 32.42, ".2f")
    outcome, time = run(healthy), healthy.time[healthy.scored]
    yield at_most("SKAB healthy: rows flagged", outcome.flagged[healthy.scored].mean(), 0.02)
    hourly = outcome.alarms / ((time[-1] - time[0]) / HOUR)
    yield at_most("SKAB healthy: alarms an hour", hourly, 3, ".1f")


def tennessee_eastman(data: Data, method: Method) -> Iterator[Figure]:
    healthy, *faults = data.tep()
    run = method.tuned_for_false_alarms(healthy, 0.015)
    outcomes = [run(file) for file in faults]
    detection = np.mean([outcome.flagged[TEP_FAULT_ROW:].mean() for outcome in outcomes])
    yield at_least("Tennessee Eastman: detection", detection, 0.70)
    false_alarms = run(healthy).flagged[healthy.scored].mean()
    yield at_most("Tennessee Eastman: false alarms", false_alarms, 0.015)
    right = None
    if isinstance(method, Raid):
        right = sum(root_cause(outcomes[fault - 1]) in names for fault, names in TEP_CAUSES.items())
    yield at_least("Tennessee Eastman: root causes of 10", right, 8, "d")


def root_cause(outcome: Outcome) -> str | None:
    """The signal most often blamed over the fault's first 20 flagged rows."""
    rows = TEP_FAULT_ROW + np.flatnonzero(outcome.flagged[TEP_FAULT_ROW:])[:20]
    votes = Counter(outcome.results.root_cause[rows].tolist()).most_common(1)
    return outcome.results.signals[votes[0][0]] if votes else None


def gecco(data: Data, method: Method) -> Iterator[Figure]:
    file = data.gecco()
    f1, false_alarms = pooled([file], [method.tuned_for_f1([file])(file)])
    yield at_least("GECCO: F1", f1, 0.40)
    yield Figure("GECCO: false alarms", "", false_alarms, ".1%", lambda found: False)


def kokam(data: Data, method: Method) -> Iterator[Figure]:
    file = data.kokam()
    run = method.tuned_for_f1([file])
    f1, false_alarms = pooled([file], [run(file)])
    yield at_least("Kokam: F1", f1, 0.90)
    yield Figure("Kokam: false alarms", "", false_alarms, ".1%", lambda found: False)
    for name, scale in (("lower", 0.85), ("higher", 1.15)):
        yield above(f"Kokam: F1, threshold 15% {name}", pooled([file], [run(file, scale)])[0], 0.8)


def bess(data: Data, method: Method) -> Iterator[Figure]:
    found = gaps = later = None
    if isinstance(method, Raid):
        file = data.bess()
        results = method.run(file).results
        seen = {
            "sampling": results.sampling_anomaly,
            "change": results.change_point,
            "system": results.anomaly,
            "breach": results.breach.any(axis=1),
        }
        found, ordinary = 0, file.time > BESS_EVENTS[1].end
        for event in BESS_EVENTS:
            rows = (file.time >= event.start) & (file.time <= event.end)
            found += all(seen[kind][rows].any() for kind in event.expected)
            ordinary &= ~rows
        gaps, later = int(results.sampling_anomaly.sum()), results.anomaly[ordinary].mean()
    yield at_least(f"BESS: events of {len(BESS_EVENTS)}", found, len(BESS_EVENTS), "d")
    yield at_most("BESS: sampling anomalies", gaps, 5, "d")
    yield at_most("BESS: other rows flagged after the move", later, 0.02)


def gaussian_noise(data: Data, method: Method) -> Iterator[Figure]:
    for signals in (1, 2, 8, 30, 100):
        rate = None
        if method.needs_no_labels:
            file = data.noise(signals)
            rate = method.tuned_for_f1([])(file).flagged[file.scored].mean()
        yield at_most(f"Gaussian noise, {signals} wide: rows flagged", rate, 0.0027, ".2%")


SUITES = (skab, tennessee_eastman, gecco, kokam, bess, gaussian_noise)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds skab/, tep/, gecco/, kokam/ and bess/")
    parser.add_argument("--detectors", default=",".join(DETECTORS), help="default: %(default)s")
    options = parser.parse_args()
    names = options.detectors.split(",")
    if unknown := [name for name in names if name not in DETECTORS]:
        parser.error(f"unknown detector {unknown[0]!r}; choose from {', '.join(DETECTORS)}")
    data = Data(options.folder)
    if absent := data.absent():
        parser.error(f"{absent[0]} is missing; docs/evaluation.md says where to get it")

    print("| Figure | Target | " + " | ".join(names) + " |")
    print("|---|---|" + "---|" * len(names))
    for suite in SUITES:
        columns = [list(suite(data, DETECTORS[name]())) for name in names]
        for row in zip(*columns, strict=True):
            print("|", " | ".join([row[0].name, row[0].target, *map(str, row)]), "|", flush=True)
    print("\nBold figures meet their target.")


if __name__ == "__main__":
    main()

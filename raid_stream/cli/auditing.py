"""The work of `audit` and `explain`."""

from collections.abc import Iterator
from typing import Any

import orjson

from raid_stream._clock import rfc3339
from raid_stream._text import printable
from raid_stream.audit import compare, moment
from raid_stream.audit.compare import VERDICTS, Findings
from raid_stream.audit.history import Scope
from raid_stream.audit.wording import explanation
from raid_stream.cli.running import progress
from raid_stream.kafka import control
from raid_stream.kafka.cluster import Cluster
from raid_stream.kafka.topics import EVENT_TOPICS
from raid_stream.pipeline.output import time_of

_MOST_LISTED = 50


async def audit(cluster: Cluster, scope: Scope, as_json: bool) -> bool:
    deployment = await control.require(cluster)
    with progress("Auditing") as advance:
        findings = await compare.audit(cluster, deployment.partitions, scope, advance)
    document = _document(findings)
    print(orjson.dumps(document).decode() if as_json else "\n".join(_report(findings, document)))
    return findings.passed


async def explain(cluster: Cluster, subject: str | tuple[str, int]) -> bool:
    """Explain an event by its id, or an asset at a time. False if the event is not borne out."""
    partitions = (await control.require(cluster)).partitions
    if isinstance(subject, str):
        event = await moment.find_event(cluster, partitions, subject)
        asset, time, offset = event["asset"], time_of(event), event["position"]["offset"]
    else:
        event, (asset, time), offset = None, subject, -1
    found = await moment.revisit(cluster, partitions, asset, time, offset)
    print("\n".join(explanation(asset, found, event)))
    return event is None or event in found.events


def _document(findings: Findings) -> dict[str, Any]:
    return {
        "passed": findings.passed,
        "readings": findings.readings,
        **{verdict: findings.total(verdict) for verdict in VERDICTS},
        "differences": findings.differences,
        "unverifiable": findings.unverifiable,
        "settings": [
            {
                "revision": revision,
                "time": rfc3339(policy.clock),
                "by": policy.by,
                "fingerprint": policy.rules["fingerprint"],
            }
            for revision, policy in sorted(findings.policies.items())
        ],
        "commands": [
            {
                "time": rfc3339(one.clock),
                "action": one.action,
                "asset": one.asset,
                "by": one.by,
                "reason": one.reason,
            }
            for one in sorted(findings.commands, key=lambda one: one.clock)
        ],
    }


def _report(findings: Findings, document: dict[str, Any]) -> Iterator[str]:
    rows = {kind: [findings.counts[kind][one] for one in VERDICTS] for kind in EVENT_TOPICS}
    table: dict[str, Any] = {"": VERDICTS, **rows, "total": map(findings.total, VERDICTS)}
    for name, cells in table.items():
        yield f"{name:17}" + "".join(f"{cell:>11}" for cell in cells)
    yield ""
    for one in document["settings"]:
        yield printable(
            "Settings revision {revision} ({fingerprint}): {time}, by {by}".format(**one)
        )
    for one in document["commands"]:
        yield printable("Command {action} on {asset}: {time}, by {by}: {reason}".format(**one))
    yield from map(_difference, findings.differences[:_MOST_LISTED])
    if len(findings.differences) > _MOST_LISTED:
        yield f"... and {len(findings.differences) - _MOST_LISTED} more, which --json lists."
    yield from (f"Cannot verify {reason}." for reason in findings.unverifiable)
    if findings.passed:
        yield f"Passed: {findings.readings} readings recomputed, and every event agrees."
    else:
        yield (
            f"FAILED: {len(findings.differences)} differences, "
            f"{len(findings.unverifiable)} ranges that cannot be verified."
        )


def _difference(difference: dict[str, Any]) -> str:
    event = difference["expected"] or difference["published"]
    what = "{type} {id} of {asset} at {time}".format(**event) if event else "not an event"
    if at := difference.get("at"):
        what += " ({topic} partition {partition} offset {offset})".format(**at)
    if fields := difference.get("fields"):
        what += f", in {', '.join(fields)}"
    return printable(f"{difference['verdict'].capitalize()}: {what}")

"""JSON documents: parsing them, and finding things in them."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from raid_stream.formats.messages.message import INSPECT, RefusedError, shown, text_of, too_deep

#: Distinct from a null that is present.
ABSENT: Any = object()


def parse_json(data: bytes) -> Any:
    """The document, out of its Kafka Connect envelope if it has one."""
    try:
        document = orjson.loads(data)
    except orjson.JSONDecodeError:
        document = _parse_leniently(text_of(data))
    if isinstance(document, dict) and document.keys() == {"schema", "payload"}:
        return document["payload"]
    return document


def _parse_leniently(text: str) -> Any:
    """Python and many gateways write NaN and Infinity, which strict JSON lacks."""
    try:
        return json.loads(text, parse_int=lambda digits: (int, float)[len(digits) > 20](digits))
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        raise RefusedError(
            "malformed",
            f"The message is not JSON: {error.msg.removesuffix(' at')} at character {error.pos} "
            f"of {shown(text)}. Check the source's format. {INSPECT}",
        ) from None


def find(document: object, path: str) -> Any:
    """What lies at a dotted path, or `ABSENT`. A name may itself hold dots.

    >>> find({"tags": {"plant.unit": ["P7"]}}, "tags.plant.unit.0")
    'P7'
    """
    if isinstance(document, list):
        head, _, rest = path.partition(".")
        if not (head.isdecimal() and int(head) < len(document)):
            return ABSENT
        return find(document[int(head)], rest) if rest else document[int(head)]
    if not isinstance(document, dict):
        return ABSENT
    if path in document:
        return document[path]
    dot = -1
    while (dot := path.find(".", dot + 1)) >= 0:
        if (found := find(document.get(path[:dot]), path[dot + 1 :])) is not ABSENT:
            return found
    return ABSENT


def find_first(scopes: Iterable[Mapping[str, Any]], path: str) -> Any:
    for scope in scopes:
        if (found := find(scope, path)) is not ABSENT:
            return found
    return ABSENT


def an_object(found: object, what: str) -> dict[str, Any]:
    if not isinstance(found, dict):
        state = "is absent" if found is ABSENT else f"is {shown(found)}"
        raise RefusedError(
            "wrong_shape",
            f"{what} {state}, where an object was expected. Check the source's format. {INSPECT}",
        )
    return found


def one_or_many(found: object) -> list[Any]:
    return found if isinstance(found, list) else [found]

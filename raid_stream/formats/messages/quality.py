"""Whether a value may be trusted, in the codes of OPC UA, OPC DA and plain words."""

import re
from collections.abc import Mapping

from raid_stream.formats.messages.message import RefusedError, shown
from raid_stream.settings.source import Source

QUALITY_FIELDS = ("quality", "Quality")

_HEX = re.compile(r"\b0x([0-9a-f]{1,8})\b")
_WORD = re.compile(r"(?:status)?(good|ok\b|true$|bad|false$|uncertain)")
_UA_UNCERTAIN = 0x4000_0000
_UA_BAD = 0x8000_0000


class Quality:
    def __init__(self, source: Source) -> None:
        self._listed = {str(code).lower() for code in source.good_quality}
        self._keep_uncertain = source.keep_uncertain

    def is_good(self, code: object) -> bool:
        """For a field that is known to hold a quality."""
        good = self._judge(code)
        if good is None:
            raise RefusedError(
                "bad_quality",
                f"The quality {shown(code)} is good in some systems and bad in others. List the "
                "good codes in good_quality: [0] for OPC UA and Wonderware, [192] for OPC DA.",
            )
        return good

    def of_fields(self, fields: Mapping[str, object]) -> tuple[str | None, bool]:
        """The field that holds the others' quality, if any, and its verdict.

        A number called quality may be a measurement, so it counts only beside `good_quality`.
        """
        for name in QUALITY_FIELDS:
            code = fields.get(name)
            stated = isinstance(code, str | bool) or (code is not None and self._listed)
            if stated and (good := self._judge(code)) is not None:
                return name, good
        return None, True

    def status_is_good(self, status: object) -> bool:
        """For an OPC UA StatusCode: a number, an object, or absent when good."""
        if isinstance(status, dict):
            status = status.get("Code", status.get("Symbol"))
        if isinstance(status, int) and not self._listed:
            return self._by_severity(status)
        return self.is_good(status)

    def _judge(self, code: object) -> bool | None:
        if code is None:
            return True
        if not isinstance(code, str | int | float):
            return None
        text = str(code)[:200].strip().lower().removesuffix(".0")
        if self._listed:
            return text in self._listed
        if hexadecimal := _HEX.search(text):
            return self._by_severity(int(hexadecimal[1], 16))
        if word := _WORD.match(text):
            return self._keep_uncertain if word[1] == "uncertain" else word[1][0] in "got"
        return self._by_number(int(text)) if text.isdecimal() else None

    def _by_severity(self, code: int) -> bool:
        return not code & _UA_BAD and (self._keep_uncertain or not code & _UA_UNCERTAIN)

    def _by_number(self, code: int) -> bool | None:
        """Only the codes whose meaning no two systems dispute."""
        if _UA_UNCERTAIN <= code < 2**32:
            return self._by_severity(code)
        if 192 <= code < 224:
            return True
        if 64 <= code < 96:
            return self._keep_uncertain
        return False if 4 <= code < 36 else None

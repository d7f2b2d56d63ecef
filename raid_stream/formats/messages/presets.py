"""The settings that each format implies."""

from typing import Any

from raid_stream.settings.source import Source

_IMPLIED: dict[str, dict[str, Any]] = {
    "native": {"values": "values"},
    "umh": {"signal": ("key",)},
    "kepware": {"entries": "values", "signal": ("field:id",), "value": "v", "quality": "q"},
}
#: These find the asset, so they apply only if the source has no rule of its own for that.
_TAG_PATTERNS = {
    "umh": r"(?:umh\.v1\.)?(?P<asset>.+?)\._[^.]+\.(?P<signal>.+)",
    "kepware": r"(?P<asset>.+)\.(?P<signal>[^.]+)",
}
_ASSETS = {"telegraf": ("field:tags.asset",), "influx": ("field:tags.asset",)}


def completed(source: Source) -> Source:
    implied = dict(_IMPLIED.get(source.format, {}))
    if not source.asset:
        implied["tag_pattern"] = _TAG_PATTERNS.get(source.format)
        implied["asset"] = _ASSETS.get(source.format, ())
    unset = {name: value for name, value in implied.items() if not getattr(source, name)}
    return source.model_copy(update=unset)

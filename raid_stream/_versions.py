"""The version that begins every stored value: log records, table entries and checkpoints."""

from raid_stream._errors import RaidError

FORMAT = 1

PREFIX = bytes([FORMAT])


def check(version: object, what: str) -> None:
    """Refuse a format that this release does not know."""
    if isinstance(version, int) and version > FORMAT:
        raise RaidError(
            f"{what} is in format version {version}, and this release reads up to version "
            f"{FORMAT}. Upgrade raid-stream."
        )
    if version != FORMAT:
        raise RaidError(f"{what} has no known format version. raid-stream did not write it.")


def unwrap(data: bytes | None, what: str) -> memoryview:
    """What follows the version."""
    check(data[0] if data else None, what)
    return memoryview(data or b"")[1:]

"""Errors whose message is written for the user: the thing, what was found and the remedy."""


class RaidError(Exception):
    """The work could not be done."""

    exit_status = 1


class SettingsError(RaidError, ValueError):
    """A flag, variable or setting is wrong, or one is needed to settle an ambiguity."""

    exit_status = 2


class TryLaterError(RaidError):
    """A service is out of reach. The input is fine and must be offered again."""

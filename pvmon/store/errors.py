"""What can go wrong with a store."""

from pvmon.errors import ConfigError, PvmonError


class StoreError(PvmonError):
    """The store cannot be read or written."""


class NoResultsError(StoreError):
    """No run has created the store yet."""


class LockedError(StoreError):
    """Another process is writing to the store."""


class UnknownArrayError(ConfigError):
    """The store holds no array of that name."""

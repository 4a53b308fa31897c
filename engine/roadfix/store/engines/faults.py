"""The error that a database's faults become."""

from roadfix.errors import RoadfixError


class StoreError(RoadfixError):
    """A database cannot be used. Where that is `transient`, as with a lock or a broken link, trying again may work."""

    def __init__(self, message: str, transient: bool = False) -> None:
        super().__init__(message)
        self.transient = transient


class DamagedFileError(StoreError):
    """No waiting will mend it."""


class ForbiddenFileError(StoreError):
    """The file is read-only or cannot be opened, until its disk or its permissions are mended."""

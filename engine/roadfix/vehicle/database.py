"""The vehicle's database, which may be locked or on a full disk when the service starts."""

import threading

from roadfix.store.database import Database, open_database

# Short, so that a lock is reported at once. Whoever uses the database tries again.
_LOCK_WAIT_S = 1.0


class VehicleDatabase:
    def __init__(self, target: str) -> None:
        self._target = target
        self._database: Database | None = None
        self._opening = threading.Lock()

    def opened(self) -> Database:
        """Raises StoreError for as long as it cannot be opened."""
        with self._opening:
            self._database = self._database or open_database(self._target, lock_wait_s=_LOCK_WAIT_S)
            return self._database

    def close(self, failed: bool) -> None:
        if self._database:
            self._database.close(failed)

"""Sync for as long as a vehicle runs."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from roadfix.store.database import Database, open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.sync.retention import prune
from roadfix.store.sync.shared_schema import open_centre
from roadfix.store.sync.syncer import Sync
from roadfix.wording import Warn

_PRUNE_EVERY_S = 600.0


@dataclass
class Follower:
    """Reports each fault once, and tries again until stopped. Only a fault of the set-up at the start ends it."""

    db: str
    to: str
    interval_s: float
    keep_days: float | None
    say: Callable[[str], None]
    warn: Warn

    def __post_init__(self) -> None:
        self._has_connected = False
        self._fault: str | None = None
        self._notices: set[str] = set()

    def run(self) -> None:
        while True:
            try:
                # A centre that has become empty is being restored, and setting it up would spoil that.
                is_first = not self._has_connected
                with open_database(self.db, create=False) as local, open_centre(self.to, create=is_first) as centre:
                    self._upload(local, centre)
            except StoreError as error:
                if not (error.transient or self._has_connected):
                    raise
                self._report(f"{error} Trying again.")
            time.sleep(self.interval_s)

    def _upload(self, local: Database, centre: Database) -> None:
        if not self._has_connected:
            self.say(f"Uploading {local.name} to {centre.name} as it grows.")
        self._has_connected = True
        uploads, prune_at = Sync(local, centre), time.monotonic()
        # `run` sets a damaged file aside, and records into a new one.
        while not local.has_left_its_path():
            outcome = uploads.run()
            self._notice(outcome.notice(centre.name))
            if self.keep_days is not None and time.monotonic() >= prune_at:
                self._notice(prune(local, centre, self.keep_days).notice())
                prune_at = time.monotonic() + _PRUNE_EVERY_S
            if outcome.refusals:
                self._report(outcome.refusal())
            elif self._fault:
                self.say(f"{centre.name} is up to date again.")
                self._fault = None
            time.sleep(self.interval_s)

    def _notice(self, notice: str | None) -> None:
        if notice and notice not in self._notices:
            self._notices.add(notice)
            self.warn(notice)

    def _report(self, fault: str) -> None:
        if fault != self._fault:
            self.warn(fault)
        self._fault = fault

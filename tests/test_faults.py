"""Faults at random over `run`, `sync` and `rematch`: every epoch that was acknowledged is at the centre exactly once.

An epoch is acknowledged once `run` has committed it. Nothing can bring back what a fault destroys on both sides, so
before the vehicle loses anything for good, the centre is given all of it and is backed up.
"""

import os
import random
import shutil
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest
from sqlalchemy import Engine, event
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.store.database import Database, open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.queries.scope import seconds_of
from roadfix.store.sync import upload
from roadfix.store.sync.retention import prune
from roadfix.store.sync.shared_schema import open_centre
from roadfix.store.sync.syncer import Sync
from roadfix.vehicle.config import Config
from roadfix.vehicle.service import Service
from roadfix.vehicle.storage import database, maps, recorder
from tests.support.recording import login, rows
from tests.support.vehicle import TcpDevice, bus_sentences, bus_trip, wait_until

# More are tried with ROADFIX_FAULT_SEEDS=100.
SEEDS = range(int(os.environ.get("ROADFIX_FAULT_SEEDS", 1)))
VEHICLE = "van"


def roadfix(*arguments):
    assert CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code == 0


class Fleet:
    """One vehicle that keeps driving, and a centre that begins as release 0.1.0 left it."""

    def __init__(self, chance, db, postgres, url, in_background):
        self.sent = 0
        self._chance, self._db, self._postgres, self._in_background = chance, db, postgres, in_background
        self._files = [db]
        self._backup, self._uploading = ExitStack(), ExitStack()
        self.centre, self._url = Database(url), url
        self._as_vehicle = login(postgres, self.centre, VEHICLE)
        self._uploads = None
        self._back_up()
        self._start()

    def close(self):
        for part in (self._uploading, self._backup, self.centre, self._device):
            part.close()

    def drive(self):
        """What follows happens while these are being recorded."""
        first, self.sent = self.sent, self.sent + self._chance.randint(1, 12)
        self._device.send(*bus_sentences(first, self.sent))

    def finish(self):
        self._switch_off()
        self.centre.upgrade()
        self._sync_all()

    def restart(self):
        self._switch_off()
        self._start()

    def cut_the_power(self):
        """The file is left as it was while the service ran, with its last answers unsettled."""
        self._await_commit()
        with open_database(self._db) as local, local.writing():
            kept = {path: path.read_bytes() for path in (Path(self._db), Path(f"{self._db}-wal"))}
        self._switch_off()
        self._stop_syncing()
        for path, content in kept.items():
            path.write_bytes(content)
        self._start()

    def lock_the_file(self):
        with open_database(self._db) as local, local.writing():
            self.drive()
            wait_until(lambda: len(self._positions) == self.sent - self._first)

    def start_read_only(self):
        self._switch_off()
        self._stop_syncing()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # no permission stops root
            self._start()
            wait_until(lambda: len(self._positions) == self.sent - self._first)

    def move_the_file_away(self):
        self._await_commit()
        self._files.append(shutil.move(self._db, f"{self._db}.{len(self._files)}"))
        self.drive()
        self._await_commit()

    def damage_the_file(self):
        self.finish()
        self._back_up()
        self._stop_syncing()
        os.truncate(self._db, 20_000)
        self._start()
        self._await_commit()

    def match_the_log(self):
        log = Path(self._db).with_name(f"{VEHICLE}.nmea")
        log.write_bytes(b"".join(bus_sentences(self._chance.randrange(self.sent), self.sent)))
        with suppress(StoreError):  # the centre may not be upgraded yet
            roadfix("match", log, "--db", self._url)

    def sync(self):
        """As `--follow` does: it remembers the centre from round to round, and begins anew after a fault."""
        try:
            if self._uploads is None:
                local = self._uploading.enter_context(open_database(self._db, create=False))
                self._uploads = Sync(local, self._uploading.enter_context(open_centre(self._as_vehicle)))
            assert self._uploads.run().refusals == {}
        except StoreError as error:
            assert error.transient
            self._stop_syncing()

    def break_a_sync(self):
        with self._broken_link():
            self.sync()

    def prune(self):
        self.restart()  # so that a track has ended, however few answers have settled
        self._sync_all()
        with open_database(self._db) as local, open_centre(self._as_vehicle) as centre:
            prune(local, centre, keep_days=0)
        self._back_up()

    def break_a_rematch(self):
        with self._broken_link(), suppress(StoreError):
            roadfix("rematch", "--db", self._url, "--vehicle", VEHICLE, "--jobs", 1)

    def rematch(self):
        with suppress(RoadfixError):  # a new file has no map
            roadfix("rematch", "--db", self._chance.choice([self._url, self._db]), "--jobs", 1)

    def upgrade_the_centre(self):
        self.centre.upgrade()

    def restore_the_centre(self):
        self._restore()

    def _start(self):
        self._device, self._first = TcpDevice(), self.sent
        self._service = Service(Config(source=self._device.source, db=self._db, vehicle=VEHICLE))
        self._positions, self._stop = self._in_background(self._service)
        self.drive()

    def _await_commit(self):
        wait_until(lambda: self._positions and self._service._recorder.recorded == self.sent - self._first)

    def _switch_off(self):
        self._await_commit()
        with closing(self._device):
            self._stop()

    def _stop_syncing(self):
        self._uploading.close()
        self._uploads = None

    def _sync_all(self):
        for db in self._files[1:]:
            roadfix("sync", "--db", db, "--to", self._as_vehicle)
        for _ in range(2):  # the first may find that its file was replaced
            self.sync()

    def _back_up(self):
        self._backup.close()
        self._restore = self._backup.enter_context(self._postgres.backup_of(self._url))

    @contextmanager
    def _broken_link(self):
        """At one of the next commits at the centre: either before it, or before its confirmation has come back."""
        commits_before, takes_effect = threading.Semaphore(self._chance.randrange(4)), self._chance.random() < 0.5

        def break_the_link(connection):
            if connection.dialect.name == "postgresql" and not commits_before.acquire(blocking=False):
                if takes_effect:
                    connection.connection.commit()
                connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")

        event.listen(Engine, "commit", break_the_link)
        try:
            yield
        finally:
            event.remove(Engine, "commit", break_the_link)


FAULTS = (
    Fleet.restart, Fleet.cut_the_power, Fleet.lock_the_file, Fleet.start_read_only, Fleet.move_the_file_away,
    Fleet.damage_the_file, Fleet.match_the_log, Fleet.prune, Fleet.break_a_rematch, Fleet.rematch,
    *[Fleet.sync, Fleet.break_a_sync, Fleet.upgrade_the_centre, Fleet.restore_the_centre] * 2,
)  # fmt: skip


@pytest.mark.parametrize("seed", SEEDS)
def test_every_acknowledged_epoch_is_at_the_centre_once(
    seed, vehicle_db, postgres, released_centre, in_background, monkeypatch
):
    monkeypatch.setattr(maps, "_POLL_S", 0.02)
    monkeypatch.setattr(recorder, "_COMMIT_S", 0.02)
    monkeypatch.setattr(database, "_AT_REST_S", 0.05)
    monkeypatch.setattr(upload, "STEP_EPOCHS", 16)
    chance = random.Random(seed)

    with closing(Fleet(chance, vehicle_db, postgres, released_centre, in_background)) as fleet:
        for fault in chance.sample(FAULTS, len(FAULTS)):
            print(fault.__name__, fleet.sent)
            fleet.drive()
            fault(fleet)
        fleet.finish()

        acknowledged = [truth.time for _, truth in bus_trip()[: fleet.sent]]
        # The second also misses an epoch that reached the centre without a column that 0.1.0 lacked.
        own = f"JOIN tracks t ON t.id = track_id JOIN vehicles v ON v.id = vehicle_id WHERE name = '{VEHICLE}'"
        for epochs in (
            f"SELECT time FROM track_audit WHERE vehicle = '{VEHICLE}'",
            f"SELECT time FROM raw_fixes {own} AND source LIKE 'tcp:%' AND fix_quality IS NOT NULL",
        ):
            assert sorted(seconds_of(time) for (time,) in rows(fleet.centre, epochs)) == acknowledged

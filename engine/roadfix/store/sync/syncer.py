"""Brings the centre up to date with a vehicle's file, which may be recording meanwhile."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import Connection, func, select

from roadfix.errors import RoadfixError
from roadfix.store.database import Database
from roadfix.store.engines.faults import StoreError
from roadfix.store.schema.tables import corrected_fixes, raw_fixes, tracks, vehicles
from roadfix.store.sync.holdings import HeldTrack, among, holdings
from roadfix.store.sync.shared_schema import SharedSchema
from roadfix.store.sync.upload import COMPLETED, RemovedMeanwhileError, Uploader
from roadfix.wording import Progress, counted

# How far the raw fixes may run ahead of their answers.
_STEPS_AHEAD = 2
# Asking about every track in each round would take more of a radio link than the fixes do.
COMPARE_ALL_EVERY_S = 600.0
# Each round asks about so many of those that were sent last.
_WITNESSES = 5


@dataclass
class Round:
    """What one round of sync did."""

    tracks: int = 0
    rows: Counter[str] = field(default_factory=Counter)  # by table
    refusals: dict[str, str] = field(default_factory=dict)  # why, by vehicle
    centre_is_behind: bool = False  # it lacks a table or a column

    def summary(self) -> str:
        counts = [
            counted(self.tracks, "track"),
            counted(self.rows[raw_fixes.name], "fix", "fixes"),
            counted(self.rows[corrected_fixes.name], "answer"),
            counted(self.rows["events"], "event"),
            counted(self.rows["maps"], "map"),
        ]
        if completed := self.rows[COMPLETED]:
            counts.append(f"and what {counted(completed, 'earlier row')} lacked")
        return ", ".join(counts)

    def refusal(self) -> str:
        (vehicle, reason), *others = self.refusals.items()
        more = f" and {counted(len(others), 'other vehicle')}" if others else ""
        return f"Tracks of {vehicle}{more} could not be sent, and stay here.\n{reason}"

    def notice(self, centre_name: str) -> str | None:
        if not self.centre_is_behind:
            return None
        return (
            f"{centre_name} is of an older release, and is sent what it can hold. "
            "The rest follows once its owner has run: roadfix db upgrade"
        )


class Sync:
    """Between rounds it remembers what the centre has, and checks that against the tracks that it sent last.

    A centre that was restored from a backup has lost those first.
    """

    def __init__(self, local: Database, centre: Database, progress: Progress | None = None) -> None:
        self._local, self._centre, self._progress = local, centre, progress
        self._uploader: Uploader | None = None
        self._compared_all_at = 0.0
        self._complete: dict[UUID, HeldTrack] = {}  # each track as it stood here when the centre had all of it
        self._sent_last: list[UUID] = []
        self._round = Round()
        self._due_rows = 0

    def run(self) -> Round:
        """Uploads all that is recorded by now. A track that the centre refuses does not hold up the others."""
        with self._centre.reading() as centre, self._local.reading() as local:
            uploader = self._uploader_for(centre)
            shared = uploader.shared
            here = holdings(local, shared.logs)
            changed = {key: held for key, held in here.items() if self._complete.get(key) != held}
            confirmed = holdings(centre, shared.logs, changed) if changed else {}
            in_part = _held_in_part(centre, shared, [key for key in confirmed if key not in self._complete])
        self._round = Round(centre_is_behind=not shared.is_whole)
        due = {key: held for key, held in changed.items() if not (key in confirmed and confirmed[key].covers(held))}
        self._due_rows = sum(held.rows_beyond(confirmed.get(key)) for key, held in due.items())
        refused = self._send(uploader, due, confirmed)
        for key in in_part:
            with self._noting_refusal(key, refused):
                uploader.complete_track(key, here[key])
        sent = [key for key in due if key not in refused]
        self._round.tracks = len(sent)
        self._complete = {key: held for key, held in here.items() if key not in refused}
        self._sent_last = sent[-_WITNESSES:] or self._sent_last or _newest(confirmed)
        return self._round

    def _uploader_for(self, centre: Connection) -> Uploader:
        """Forgets all that is known of the centre, if that may no longer hold."""
        if self._uploader is None or not self._is_as_remembered(centre, self._uploader.shared):
            self._uploader = Uploader(self._local, self._centre, SharedSchema(centre), self._note_sent)
            self._complete, self._sent_last, self._compared_all_at = {}, [], time.monotonic()
        return self._uploader

    def _is_as_remembered(self, centre: Connection, shared: SharedSchema) -> bool:
        if time.monotonic() - self._compared_all_at >= COMPARE_ALL_EVERY_S or shared.is_outdated(centre):
            return False
        sent = {key: self._complete[key] for key in self._sent_last if key in self._complete}
        there = holdings(centre, shared.logs, sent)
        return all(key in there and there[key].covers(held) for key, held in sent.items())

    def _send(self, uploader: Uploader, due: dict[UUID, HeldTrack], confirmed: dict[UUID, HeldTrack]) -> set[UUID]:
        """Answers go on a second connection, so that neither this program nor the server waits for the other."""
        refused: set[UUID] = set()
        steps: deque[tuple[UUID, Future[None]]] = deque()

        def await_steps(at_most: int) -> None:
            while len(steps) > at_most:
                key, step = steps.popleft()
                with self._noting_refusal(key, refused):
                    step.result()

        with ThreadPoolExecutor(1, "answers") as answers:
            for key, held in due.items():
                with self._noting_refusal(key, refused):
                    for send_answers in uploader.send_track(key, held, confirmed.get(key)):
                        await_steps(_STEPS_AHEAD - 1)
                        steps.append((key, answers.submit(send_answers)))
            await_steps(0)
        return refused

    @contextmanager
    def _noting_refusal(self, track: UUID, refused: set[UUID]) -> Iterator[None]:
        try:
            yield
        except RemovedMeanwhileError:
            refused.add(track)
        except RoadfixError as error:
            if isinstance(error, StoreError) and error.transient:
                raise
            refused.add(track)
            with self._local.reading() as local:
                vehicle = local.scalar(select(vehicles.c.name).join(tracks).where(tracks.c.uuid == track))
            self._round.refusals[str(vehicle)] = str(error)

    def _note_sent(self, table: str, rows: int) -> None:
        sent = self._round.rows
        sent[table] += rows
        if self._progress:
            self._progress("Uploading", sent[raw_fixes.name] + sent[corrected_fixes.name], self._due_rows)


def _held_in_part(centre: Connection, shared: SharedSchema, keys: list[UUID]) -> list[UUID]:
    """Those of these tracks that arrived when the two sides had fewer columns in common."""
    if not (keys and shared.has(tracks, "sent_columns")):
        return []
    in_part = func.coalesce(tracks.c.sent_columns, 0) < shared.track_columns
    return list(centre.scalars(select(tracks.c.uuid).where(among(centre, keys), in_part)))


def _newest(at_centre: dict[UUID, HeldTrack]) -> list[UUID]:
    return sorted(at_centre, key=lambda key: at_centre[key].id)[-_WITNESSES:]

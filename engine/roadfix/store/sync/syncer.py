"""Brings the centre up to date with a vehicle's file, which may be recording meanwhile."""

from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import select

from roadfix.errors import RoadfixError
from roadfix.store.database import Database
from roadfix.store.engines.faults import StoreError
from roadfix.store.schema.tables import corrected_fixes, raw_fixes, tracks, vehicles
from roadfix.store.sync.holdings import HeldTrack, holdings
from roadfix.store.sync.upload import Uploader
from roadfix.wording import Progress

# How far the raw fixes may run ahead of their answers.
_STEPS_AHEAD = 2


@dataclass
class Round:
    """What one round of sync did."""

    tracks: int = 0
    rows: Counter[str] = field(default_factory=Counter)  # by table
    refusals: dict[str, str] = field(default_factory=dict)  # why, by vehicle


class Sync:
    """Make a new one after a fault: the centre may have been restored from a backup."""

    def __init__(self, local: Database, centre: Database, progress: Progress | None = None) -> None:
        self._local, self._centre, self._progress = local, centre, progress
        self._uploader = Uploader(local, centre, self._note_sent)
        self._complete: dict[UUID, HeldTrack] = {}  # each track as it stood here when the centre had all of it
        self._round = Round()
        self._due_rows = 0

    def run(self) -> Round:
        """Uploads all that is recorded by now. A track that the centre refuses does not hold up the others."""
        self._round = Round()
        with self._local.reading() as local:
            here = holdings(local)
        changed = {key: held for key, held in here.items() if self._complete.get(key) != held}
        if changed:
            with self._centre.reading() as centre:
                confirmed = holdings(centre, changed)
            due = {key: held for key, held in changed.items() if not (key in confirmed and confirmed[key].covers(held))}
            self._due_rows = sum(held.rows_beyond(confirmed.get(key)) for key, held in due.items())
            refused = self._send(due, confirmed)
            self._round.tracks = len(due) - len(refused)
            self._complete = {key: held for key, held in here.items() if key not in refused}
        return self._round

    def _send(self, due: dict[UUID, HeldTrack], confirmed: dict[UUID, HeldTrack]) -> set[UUID]:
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
                    for send_answers in self._uploader.send_track(held, confirmed.get(key)):
                        await_steps(_STEPS_AHEAD - 1)
                        steps.append((key, answers.submit(send_answers)))
            await_steps(0)
        return refused

    @contextmanager
    def _noting_refusal(self, track: UUID, refused: set[UUID]) -> Iterator[None]:
        try:
            yield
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

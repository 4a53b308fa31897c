"""Matching on several cores. Workers match whole tracks; their answers come back in the order of the tracks."""

import atexit
import gc
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from multiprocessing.synchronize import Event
from pathlib import Path

from roadfix.batch.reading.spool import Spool, SpooledTrack
from roadfix.batch.stretches import MatchPlan, Stretch, TrackMatcher, rare_collections
from roadfix.errors import RoadfixError
from roadfix.store.database import open_database

# Short tracks travel in groups, since handing out a task costs as much as a few hundred epochs.
_EPOCHS_PER_TASK = 5_000
_TRACKS_PER_TASK = 200
# Bounds the disk taken by answers that wait for a slower track before them.
_TASKS_AHEAD_PER_JOB = 4


class Workers:
    """Processes that start at once, so that they are ready when the tracks have been read."""

    def __init__(self, jobs: int) -> None:
        # A forked child would share the open database connections.
        context = get_context("spawn")
        self._jobs, self._abandoned = jobs, context.Event()
        self._pool = ProcessPoolExecutor(jobs, context, initializer=_Worker.start, initargs=(self._abandoned,))
        for _ in range(min(jobs, os.cpu_count() or 1)):
            self._pool.submit(os.getpid)  # the pool starts a process only for a task

    def close(self) -> None:
        self._abandoned.set()
        self._pool.shutdown(cancel_futures=True)

    def stretches(self, plan: MatchPlan, spool: Spool) -> Generator[Stretch, None, None]:
        """Of all the tracks. The workers then end."""
        pending: deque[Future[Path]] = deque()
        try:
            for number, tracks in enumerate(_tasks(spool.tracks())):
                answers = spool.path.with_name(f"answers-{number}")
                pending.append(self._pool.submit(_Worker.match, plan, spool.path, tracks, answers))
                if len(pending) > self._jobs * _TASKS_AHEAD_PER_JOB:
                    yield from _taken(pending.popleft().result())
            while pending:
                yield from _taken(pending.popleft().result())
        except BrokenExecutor:
            raise RoadfixError("A matching process died, perhaps for lack of memory. Try fewer --jobs.") from None
        finally:
            self.close()


def _tasks(tracks: Iterable[SpooledTrack]) -> Iterator[list[SpooledTrack]]:
    task: list[SpooledTrack] = []
    for track in tracks:
        task.append(track)
        if len(task) == _TRACKS_PER_TASK or sum(each.epochs for each in task) >= _EPOCHS_PER_TASK:
            yield task
            task = []
    if task:
        yield task


def _taken(answers: Path) -> Iterator[Stretch]:
    with answers.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)
    answers.unlink()


class _Worker:
    """The state of a worker process. It keeps its matcher, and so its tiles, from task to task."""

    abandoned: Event
    matcher: TrackMatcher | None = None

    @classmethod
    def start(cls, abandoned: Event) -> None:
        cls.abandoned = abandoned
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends the work in order
        atexit.register(gc.freeze)  # or Python would take every tile apart while the parent waits
        threading.Thread(target=exit_with_parent, daemon=True).start()

    @classmethod
    def match(cls, plan: MatchPlan, spool: Path, tracks: list[SpooledTrack], answers: Path) -> Path:
        assert plan.db is not None
        cls.matcher = cls.matcher or TrackMatcher.on_database(plan, open_database(plan.db, create=False), Spool(spool))
        with rare_collections(), answers.open("wb") as file:
            for stretch in (stretch for track in tracks for stretch in cls.matcher.stretches(track)):
                if cls.abandoned.is_set():
                    break
                pickle.dump(stretch, file)
        return answers


def exit_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)

"""Matching on several cores. Workers match whole tracks; their answers come back in the order of the tracks."""

import atexit
import gc
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, islice
from multiprocessing import get_context, parent_process
from multiprocessing.synchronize import Event
from pathlib import Path

from roadfix.batch.garbage import rare_collections
from roadfix.batch.reading.spool import Spool, SpooledTrack
from roadfix.batch.stretches import MatchPlan, Stretch, TrackMatcher
from roadfix.errors import RoadfixError
from roadfix.store.database import open_database

# Short tracks travel in groups, since handing out a task costs as much as a few hundred epochs.
_EPOCHS_PER_TASK = 5_000
_TRACKS_PER_TASK = 200
# Bounds the disk taken by answers that wait for a slower track before them.
_TASKS_AHEAD_PER_JOB = 4


class Workers:
    """Processes that start at once. They are forked, which spares them the imports, so no database may be open yet."""

    def __init__(self, jobs: int) -> None:
        context = get_context("fork" if threading.active_count() == 1 else "spawn")
        self._jobs, self._abandoned = jobs, context.Event()
        self._pool = ProcessPoolExecutor(jobs, context, initializer=_Worker.start, initargs=(self._abandoned,))
        self._pool.submit(os.getpid)  # the pool starts only for a task
        self._tasks: deque[tuple[list[SpooledTrack], Future[Path]]] = deque()
        self._next_task: list[SpooledTrack] = []
        self._numbers = count()

    def close(self) -> None:
        self._abandoned.set()
        self._pool.shutdown(cancel_futures=True)

    def begin(self, plan: MatchPlan, spool: Path, track: SpooledTrack) -> None:
        """Hands out the next track. While the spool is filled this is a guess, which `stretches` checks."""
        task = self._next_task
        task.append(track)
        if len(task) == _TRACKS_PER_TASK or sum(each.epochs for each in task) >= _EPOCHS_PER_TASK:
            self._submit(plan, spool)

    def stretches(self, plan: MatchPlan, spool: Spool) -> Generator[Stretch, None, None]:
        """Of all the tracks. The workers then end."""
        try:
            for track in islice(spool.tracks(), self._keep_right_guesses(spool), None):
                self.begin(plan, spool.path, track)
                yield from self._taken(leaving=self._jobs * _TASKS_AHEAD_PER_JOB)
            if self._next_task:
                self._submit(plan, spool.path)
            yield from self._taken(leaving=0)
        finally:
            self.close()

    def _submit(self, plan: MatchPlan, spool: Path) -> None:
        tracks, self._next_task = self._next_task, []
        answers = spool.with_name(f"answers-{next(self._numbers)}")
        with _explaining_death():
            self._tasks.append((tracks, self._pool.submit(_Worker.match, plan, spool, tracks, answers)))

    def _keep_right_guesses(self, spool: Spool) -> int:
        """Drops the tasks from the first one on whose tracks turned out otherwise. Returns how many tracks remain."""
        guessed, self._tasks, self._next_task = self._tasks, deque(), []
        actual = spool.tracks()
        while guessed and not spool.has_sorted and guessed[0][0] == list(islice(actual, len(guessed[0][0]))):
            self._tasks.append(guessed.popleft())
        for _, answers in guessed:
            answers.cancel()
        return sum(len(tracks) for tracks, _ in self._tasks)

    def _taken(self, leaving: int) -> Iterator[Stretch]:
        while len(self._tasks) > leaving:
            with _explaining_death():
                answers = self._tasks.popleft()[1].result()
            with answers.open("rb") as file:
                while file.peek(1):
                    yield pickle.load(file)
            answers.unlink()


@contextmanager
def _explaining_death() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise RoadfixError("A matching process died, perhaps for lack of memory. Try fewer --jobs.") from None


class _Worker:
    """The state of a worker process. It keeps its matcher, and so its tiles, from task to task."""

    abandoned: Event
    matcher: TrackMatcher | None = None

    @classmethod
    def start(cls, abandoned: Event) -> None:
        cls.abandoned = abandoned
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends the work in order
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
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

"""What a worker process keeps from task to task: for each of its threads, a connection and the tiles read so far."""

import threading
from uuid import UUID

from roadfix.fleet.rematch.task import LOCK_WAIT_S, Outcome, Rematcher, RematchPlan, Task
from roadfix.store.database import open_database

_by_thread: dict[int, tuple[UUID, Rematcher]] = {}


def run_task(plan: RematchPlan, task: Task) -> list[Outcome]:
    thread = threading.get_ident()
    run_id, rematcher = _by_thread.get(thread, (None, None))
    if rematcher is None or run_id != plan.run_id:
        if rematcher is not None:
            rematcher.database.close()
        rematcher = Rematcher(plan, open_database(plan.db, create=False, lock_wait_s=LOCK_WAIT_S))
        _by_thread[thread] = plan.run_id, rematcher
    return rematcher.run(task)


def end_run(run_id: UUID) -> None:
    """For workers that outlive the run."""
    for thread, (its_run_id, rematcher) in list(_by_thread.items()):
        if its_run_id == run_id:
            _by_thread.pop(thread, None)
            rematcher.database.close()

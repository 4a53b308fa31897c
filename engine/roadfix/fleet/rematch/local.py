"""A rematch on this machine's cores."""

import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from roadfix.batch.jobs import exit_with_parent
from roadfix.errors import RoadfixError
from roadfix.fleet.rematch.task import Outcome, RematchPlan, Task
from roadfix.fleet.rematch.worker import end_run, run_task


def on_local_cores(plan: RematchPlan, tasks: Sequence[Task], jobs: int | None) -> Generator[list[Outcome], None, None]:
    """The outcomes of each task, as it ends. Without `jobs`, on every core that this process may use."""
    jobs = min(jobs or _usable_cores(), len(tasks))
    if jobs > 1:
        yield from _in_processes(plan, tasks, jobs)
        return
    try:
        yield from (run_task(plan, task) for task in tasks)
    finally:
        end_run(plan.run_id)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_processes(plan: RematchPlan, tasks: Sequence[Task], jobs: int) -> Generator[list[Outcome], None, None]:
    # A forked child would share the open database connections.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), initializer=_start_worker)
    try:
        for future in as_completed([pool.submit(run_task, plan, task) for task in tasks]):
            yield future.result()
    except BrokenExecutor:
        raise RoadfixError("A matching process died, perhaps for lack of memory. Try fewer --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C may end it at any point, since a task is one transaction
    threading.Thread(target=exit_with_parent, daemon=True).start()

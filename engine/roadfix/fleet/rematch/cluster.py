"""A rematch on a Dask cluster. The scheduler gives the tasks of a worker that dies to the others."""

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from roadfix.errors import RoadfixError, needing
from roadfix.fleet.rematch.task import Outcome, RematchPlan, Task
from roadfix.fleet.rematch.worker import end_run, run_task

_CONNECT_WAIT_S = 10
# One to work on and one at hand. With more, a worker would sit on tasks that an idle one could take.
_TASKS_PER_THREAD = 2


def on_cluster(
    plan: RematchPlan, tasks: Sequence[Task], address: str, warn: Callable[[str], None]
) -> Generator[list[Outcome], None, None]:
    """The outcomes of each task, as it ends."""
    with needing("--scheduler", "'dask[distributed]'"):
        import distributed
    dask: Any = distributed
    # Dask would log, at length, the faults that are explained here.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with _connected(dask, address) as client:
        try:
            if not client.nthreads():
                warn(f"{address} has no workers; waiting for one. Start it with: dask worker {address} --nthreads 1")
            yield from _outcomes(client, dask.as_completed(loop=client.loop), plan, tasks)
        except dask.KilledWorker:
            raise RoadfixError(
                "Several workers died on one task, perhaps for lack of memory. See their logs."
            ) from None
        except RoadfixError:
            raise
        except Exception as error:
            raise RoadfixError(_explained(error, client, address)) from None
        finally:
            if client.status == "running":
                with suppress(Exception):
                    client.run(end_run, plan.run_id, on_error="ignore")


def _connected(dask: Any, address: str) -> Any:
    try:
        return dask.Client(address, timeout=_CONNECT_WAIT_S, set_as_default=False)
    except OSError:
        raise RoadfixError(f"No Dask scheduler answers at {address}. Start one with: dask scheduler") from None
    except (ValueError, TypeError):
        raise RoadfixError(f"--scheduler {address} is no usable address. Write it as tcp://HOST:8786.") from None


def _outcomes(
    client: Any, running: Any, plan: RematchPlan, tasks: Sequence[Task]
) -> Generator[list[Outcome], None, None]:
    waiting = iter(tasks)
    while True:
        room = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values())) - running.count()
        for task in islice(waiting, max(0, room)):
            running.add(client.submit(run_task, plan, task, key=f"rematch-{plan.match_uuid(task[0]).hex}"))
        if running.is_empty():
            return
        yield next(running).result()


def _explained(error: Exception, client: Any, address: str) -> str:
    if isinstance(error, CancelledError) or client.status != "running":
        return f"The scheduler at {address} went away, or cancelled the work. Check it, and run this again."
    cause = str(error).strip().partition("\n")[0]
    return f"A task failed on {address}: {cause}\nThe scheduler and every worker need this release of roadfix."

"""Warnings and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the step's name, the amount done, and the whole amount where it is known.
Progress = Callable[[str, float, float | None], None]


def warn(message: str) -> None:
    print(f"roadfix: warning: {message}", file=sys.stderr)


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar that shows on a terminal only, and leaves nothing behind."""
    if not sys.stderr.isatty():
        yield lambda step, done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task("", total=None)
        yield lambda step, done, total: display.update(task, description=step, completed=done, total=total)

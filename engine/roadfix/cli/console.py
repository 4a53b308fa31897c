"""Warnings and progress on standard error, and a tidy end."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from roadfix.wording import Progress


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


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Lets SIGTERM unwind as Ctrl-C does, so that it leaves no drafts behind."""
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)

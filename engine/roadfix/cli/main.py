"""The `roadfix` program. Command modules import their heavy parts only when run, so that help is quick."""

import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from roadfix.errors import NO_ROOM, RoadfixError, missing_library
from roadfix.version import VERSION

# In the order that help lists them.
_COMMAND_MODULES = (
    "simulation.demo", "maps.load", "maps.load_gtfs", "maps.load_points", "match", "maps.info", "maps.pack", "run",
    "simulation.replay", "simulation.simulate", "serve", "centre.watch", "centre.sync", "centre.rematch",
    "centre.learn", "report.commands", "centre.export", "centre.db",
)  # fmt: skip

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _name in _COMMAND_MODULES:
    app.add_typer(import_module(f"roadfix.cli.{_name}").app)


def _show_version(asked: bool) -> None:
    if asked:
        from roadfix import geo

        typer.echo(f"roadfix {VERSION} ({'pure Python' if geo.__file__.endswith('.py') else 'compiled'})")
        raise typer.Exit


@app.callback()
def _roadfix(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Tells a bus, tram or dial-a-ride vehicle where it is, and keeps the record for audit.

    Start with: roadfix demo
    """


def _allow_any_text() -> None:
    """In an ASCII locale Python can neither open nor print most names, so it starts again in its UTF-8 mode."""
    if sys.getfilesystemencoding() == "ascii" and sys.executable:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8" if sys.stdout.encoding == "ascii" else None, errors="backslashreplace")


def _run() -> None:
    try:
        try:
            app(prog_name="roadfix")
        finally:
            if sys.stdout:
                with suppress(BrokenPipeError):
                    sys.stdout.flush()
    except OSError as error:
        # Whatever else is written names itself.
        if error.errno not in NO_ROOM or error.filename or not (sys.stdout and sys.stdout.seekable()):
            raise
        sys.stdout = None  # or Python would try again as it exits, and complain
        raise RoadfixError(f"Standard output cannot be written: {error.strerror}.") from None


def main() -> None:
    _allow_any_text()
    try:
        _run()
    except RoadfixError as error:
        sys.exit(f"roadfix: {error}")
    except ImportError as error:
        if lack := missing_library(error):
            sys.exit(f"roadfix: This command needs {lack}")
        raise
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes | os.PathLike) else ""
        sys.exit(f"roadfix: {place}{error.strerror or error}.")

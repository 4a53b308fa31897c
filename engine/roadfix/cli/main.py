"""The `roadfix` program. Command modules import their heavy parts only when run, so that help is quick."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from roadfix.errors import NO_ROOM, RoadfixError, missing_library
from roadfix.version import VERSION

# Each command's module, in the order that help lists them.
_COMMAND_MODULES = {
    "demo": "simulation.demo", "load": "maps.load", "load-gtfs": "maps.load_gtfs", "load-points": "maps.load_points",
    "match": "match", "info": "maps.info", "pack": "maps.pack", "run": "run", "replay": "simulation.replay",
    "simulate": "simulation.simulate", "serve": "serve", "watch": "centre.watch", "sync": "centre.sync",
    "rematch": "centre.rematch", "learn": "centre.learn", "export": "centre.export", "report": "report.commands",
    "db": "centre.db",
}  # fmt: skip
# At Python's usual 700, a sixth of the time spent on imports goes to looking for garbage.
_ALLOCATIONS_PER_COLLECTION = 10_000

_new_app = partial(
    typer.Typer, no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)


class _Commands(TyperGroup):
    """Imports a command's module only when it is asked for. Typer's versions differ in the types of these methods."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMAND_MODULES)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # To answer a misspelt name with a likely one, Typer needs them all.
        for name in {cmd_name} & _COMMAND_MODULES.keys() or _COMMAND_MODULES:
            if name not in self.commands:
                holder = _new_app()
                holder.add_typer(import_module(f"roadfix.cli.{_COMMAND_MODULES[name]}").app)
                self.commands[name] = typer.main.get_group(holder).commands[name]
        return self.commands.get(cmd_name)


app = _new_app(cls=_Commands)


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
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)  # or Python would take every module and tile apart before it exits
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

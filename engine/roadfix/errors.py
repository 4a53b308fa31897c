"""The error that users are meant to read."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

# A full disk, a quota, and a limit on the size of files.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# As the dynamic loader names a library that it cannot use. psycopg looks for libpq by itself.
_LIBRARY = re.compile(r"\b(?P<name>lib[\w+-]+)\.so\.(?P<version>\d[\d.]*):|(?P<libpq>libpq library not found)")
# A wheel's own copy of a library has a checksum in its name.
_BUNDLED = re.compile(r".*-[0-9a-f]{8}")


class RoadfixError(Exception):
    """A fault in the input or the surroundings. Its message names the file, the cause and the remedy."""


@contextmanager
def needing(purpose: str, packages: str) -> Iterator[None]:
    """Guards the import of a part that a vehicle's install leaves out."""
    try:
        yield
    except ImportError as error:
        if lack := missing_library(error):
            message = f"{purpose} needs {lack}"
        elif isinstance(error, ModuleNotFoundError):
            message = f"{purpose} needs {error.name}, which is not installed. Run: pip install {packages}"
        else:
            cause = str(error).strip().partition("\n")[0]
            message = f"{purpose} fails: {cause}.\nRun: pip install --force-reinstall {packages}"
        raise RoadfixError(message) from error


def missing_library(error: BaseException | None) -> str | None:
    """The system's library whose lack made an import fail, and how to get it."""
    while error:
        found = _LIBRARY.search(str(error))
        if found and not _BUNDLED.fullmatch(found["name"] or ""):
            name, version = ("libpq", "5") if found["libpq"] else (found["name"], found["version"])
            return (
                f"the system's library {name}.so.{version}. On Debian, run: apt-get install {_package(name, version)}"
            )
        error = error.__cause__ or error.__context__
    return None


def _package(library: str, version: str) -> str:
    """By Debian's rule for naming the packages of libraries, and its best-known exception."""
    if library == "libz":
        return "zlib1g"
    return f"{library}{'-' if library[-1].isdigit() else ''}{version}".lower().replace("_", "-")

"""The error that users are meant to read."""

from collections.abc import Iterator
from contextlib import contextmanager


class RoadfixError(Exception):
    """A fault in the input or the surroundings. Its message names the file, the cause and the remedy."""


@contextmanager
def needing(purpose: str, packages: str) -> Iterator[None]:
    """Guards the import of a part that a vehicle's install leaves out."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise RoadfixError(
            f"{purpose} needs {error.name}, which is not installed. Run: pip install {packages}"
        ) from error

"""When a batch looks for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_COLLECTION = 400_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Python looks every 700 allocations, and would spend a fifth of a run on walking modules and cached tiles."""
    usual = gc.get_threshold()
    gc.freeze()
    # Only evicted tiles are garbage, and those are old, so the old are looked at as often as Python allows.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION, 0, 0)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.freeze()  # all then count as old, and none is walked at once
        gc.unfreeze()

"""A pass over a whole stored map, with progress."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from roadfix.model import Road
from roadfix.wording import Progress

if TYPE_CHECKING:
    from roadfix.store.maps.roads import StoredMap

_ROADS_PER_REPORT: Final = 5_000


def all_roads(stored: "StoredMap", step: str, report: Progress) -> Iterator[Road]:
    for done, road in enumerate(stored.all_roads()):
        if done % _ROADS_PER_REPORT == 0:
            report(step, done, stored.road_count)
        yield road

"""The hypotheses that the vehicle drove to the new fix."""

import math
from typing import Final, final

from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.joining import at_fix
from roadfix.matching.tracker.priors import Priors
from roadfix.matching.tracker.sparse.costs import Costs
from roadfix.matching.tracker.sparse.search import WaySearch
from roadfix.matching.tracker.sparse.timing import Timing
from roadfix.matching.tracker.sparse.way import Arrival, Way
from roadfix.network.network import Network

# Beyond this much effort above the best way's, more of it costs ever less: loops and errands are real.
_EFFORT_TAIL: Final = 8.0
# Over a longer gap a way must be plain: if its roads are taken as a little longer, the search keeps to most of them.
_PLAIN_AFTER_S: Final = 600.0
_PLAIN_SHARE: Final = 0.7
_SPEED_M2_S2: Final = 16.0


@final
class Drives:
    def __init__(self, network: Network, epoch: Epoch, priors: Priors, beam: Beam) -> None:
        self.timing = Timing(epoch)
        self._costs = Costs(epoch, priors, self.timing)
        self._epoch = epoch
        self._beam = beam
        self._search = WaySearch(network, epoch, self._costs)

    def search(self, sources: list[Hypothesis], counted_m: float | None, odds: float) -> None:
        """Adds to the beam a hypothesis for each piece near the fix that one of the `sources` can reach.

        `counted_m` is the odometer's distance since the newest of them, if known.
        """
        newest = _newest_on_road(sources)
        if newest is None:
            return
        self.timing.counted_m, self.timing.counted_from = counted_m, newest.epoch
        self._costs.span(newest)
        arrivals = self._search.arrivals(sources)
        best = _likeliest(arrivals)
        if best is None or (self.timing.gap_s(newest) > _PLAIN_AFTER_S and not self._is_plain(best)):
            return
        # The best way may wind as it must. Its effort counts only so that a wild fix is not worth a tour.
        odds /= 1.0 + best.effort
        self._add(best, odds * math.exp(-best.cost))  # first, so that the beam turns faint ones away
        for arrival in arrivals:
            if arrival is not best:
                more = arrival.effort - best.effort
                cost = _EFFORT_TAIL * math.log(1.0 + more / _EFFORT_TAIL) if more > 0.0 else more
                self._add(arrival, odds * math.exp(-arrival.cost - cost))

    def _add(self, arrival: Arrival, weight: float) -> None:
        if weight > self._beam.floor:
            source = arrival.way.source
            arrived = at_fix(source, arrival.way.trail_over(arrival.piece), arrival.along_m, self._epoch, weight)
            arrived.set_speed(arrival.driven_m / self.timing.gap_s(source), _SPEED_M2_S2)
            self._beam.add(arrived)

    def _is_plain(self, best: Arrival) -> bool:
        lengths_m = _lengths_m(best)
        self._costs.avoided = set(lengths_m)
        rival = _likeliest(self._search.arrivals([best.way.source]))
        self._costs.avoided = set()
        rival_roads = lengths_m if rival is None else _lengths_m(rival)
        return sum([lengths_m.get(road_id, 0.0) for road_id in rival_roads]) >= _PLAIN_SHARE * best.driven_m


def _newest_on_road(sources: list[Hypothesis]) -> Hypothesis | None:
    newest: Hypothesis | None = None
    for source in sources:
        if source.motion != OFF_ROAD and (newest is None or source.epoch > newest.epoch):
            newest = source
    return newest


def _likeliest(arrivals: list[Arrival]) -> Arrival | None:
    best: Arrival | None = None
    for arrival in arrivals:
        if best is None or arrival.cost + arrival.effort < best.cost + best.effort:
            best = arrival
    return best


def _lengths_m(arrival: Arrival) -> dict[int, float]:
    """How far the way runs on each road, by id."""
    lengths_m: dict[int, float] = {}
    way: Way | None = arrival.way
    until_m = arrival.driven_m
    while way is not None:
        road_id = way.piece.road.id
        lengths_m[road_id] = lengths_m.get(road_id, 0.0) + until_m - way.driven_m
        until_m = way.driven_m
        way = way.before
    return lengths_m

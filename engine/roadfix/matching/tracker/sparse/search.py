"""One A* search from all hypotheses to the pieces near the new fix."""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.sparse.costs import Costs
from roadfix.matching.tracker.sparse.way import Arrival, Frontier, Way
from roadfix.matching.tracker.trail import Trail
from roadfix.network.bans import directed_id
from roadfix.network.graph import Piece, Turn
from roadfix.network.network import Network

# The search ends this far above the cheapest arrival.
_MARGIN: Final = 7.0
# A lawful way may be far longer than an unlawful one and still win, so such an arrival ends the search later.
_RULE_PATIENCE: Final = 2.0
# A fix this close, and a standard deviation more, is no U-turn.
_JITTER_M: Final = 13.0
# Bounds the time and the memory of one search.
_MOST_ROADS: Final = 20_000


@final
class WaySearch:
    def __init__(self, network: Network, epoch: Epoch, costs: Costs) -> None:
        self._network = network
        self._epoch = epoch
        self._costs = costs
        self._frontier = Frontier()
        self._goals: list[Piece] = []  # as drawn
        self._unlawful_bounds: dict[int, float] = {}  # by directed id; those of lawful ways are kept on the pieces
        self._arrivals: list[Arrival] = []
        self._limit = math.inf
        self._visit = 0

    def arrivals(self, sources: list[Hypothesis]) -> list[Arrival]:
        epoch = self._epoch
        self._arrivals, self._limit = [], math.inf
        self._unlawful_bounds.clear()
        self._goals = self._network.pieces_near(epoch.lat, epoch.lon, epoch.radius_m)
        self._visit = self._network.new_visit()
        for piece in self._goals:
            piece.last.goal_visit = piece.opposite.last.goal_visit = self._visit
        for source in sources:
            if self._goals and source.motion != OFF_ROAD:
                self._set_out(source)
        waiting, roads = self._frontier.ways, 0
        while waiting and waiting[0].bound < self._limit and roads < _MOST_ROADS:
            way = self._frontier.pop()
            if not self._is_overtaken(way):
                roads += 1
                self._arrive(way)
                self._go_on(way)
        waiting.clear()
        return self._arrivals

    def _set_out(self, source: Hypothesis) -> None:
        epoch, trail = self._epoch, source.trail
        piece = trail.piece = self._network.current(trail.piece)
        along_m = clamped(source.along_m, 0.0, piece.length_m)
        straight_m = piece.distance_from_m(along_m, epoch.lat, epoch.lon)
        self._begin(source, trail, along_m, 0.0, straight_m)
        if straight_m > _JITTER_M + math.sqrt(epoch.bias_m2):
            turned = trail.turned_back(along_m)
            cost = self._costs.u_turn(piece, not self._network.turns(piece.last))
            self._begin(source, turned, turned.entry_m, cost, straight_m)

    def _begin(self, source: Hypothesis, trail: Trail, along_m: float, rule_cost: float, straight_m: float) -> None:
        way = Way(source, None, trail.piece, along_m)
        way.trails = [trail]
        way.own_cost, way.rule_cost = self._costs.setting_out(source), rule_cost
        way.credit, way.bound = self._costs.per_m * straight_m, way.own_cost + rule_cost
        self._frontier.push(way)

    def _is_overtaken(self, way: Way) -> bool:
        if way.before is None or way.leads_into_ban:
            return False
        if way.rule_cost == 0.0:
            return way.bound > way.piece.best_cost
        return way.bound > self._unlawful_bounds[directed_id(way.piece.road, way.piece.forward)]

    def _arrive(self, way: Way) -> None:
        if way.piece.last.goal_visit != self._visit:
            return
        for drawn in self._goals:
            if drawn.road is not way.piece.road:
                continue
            piece = drawn if way.piece.forward else drawn.opposite
            arrival = self._costs.arrival(way, piece) if piece.index >= way.piece.index else None
            if arrival is not None:
                self._arrivals.append(arrival)
                cost = arrival.cost + arrival.effort + arrival.slowness + _RULE_PATIENCE * arrival.rule_cost
                self._limit = min(self._limit, cost + _MARGIN)

    def _go_on(self, way: Way) -> None:
        epoch, costs, piece = self._epoch, self._costs, way.piece
        last = piece.last
        length_m = piece.length_m - way.along_m + piece.to_junction_m
        driven_m = way.driven_m + length_m
        least_m = driven_m + last.distance_from_m(last.length_m, epoch.lat, epoch.lon)
        slowness = way.slowness + costs.slowness(piece, length_m)
        rule_cost = way.rule_cost + costs.wrong_way(piece, length_m)
        least = way.own_cost - way.credit + costs.per_m * least_m + slowness
        if least_m > costs.longest_m or least + way.turning + rule_cost >= self._limit:
            return
        turns = self._network.turns(last)
        for turn in turns:
            turning = way.turning + costs.turning(last, turn, turns)
            turn_rule_cost = rule_cost + costs.breaking_rules(way, last, turn)
            bound = least + turning + turn_rule_cost
            if bound < self._limit and self._claims(turn, bound, turn_rule_cost):
                onward = Way(way.source, way, turn.onto, 0.0)
                onward.driven_m, onward.least_s = driven_m, way.least_s + length_m / piece.top_m_s
                onward.own_cost, onward.credit, onward.rule_cost = way.own_cost, way.credit, turn_rule_cost
                onward.slowness, onward.turning = slowness, turning
                onward.bound, onward.leads_into_ban = bound, turn.leads_into_ban
                self._frontier.push(onward)

    def _claims(self, turn: Turn, bound: float, rule_cost: float) -> bool:
        """Each road keeps its best lawful way and its best unlawful one, since only the time can choose between them.

        A way that may be heading for a ban shuts out no other.
        """
        onto = turn.onto
        if onto.visit == self._visit and onto.best_cost <= bound - rule_cost:
            return False
        if rule_cost > 0.0:
            key = directed_id(onto.road, onto.forward)
            if self._unlawful_bounds.get(key, math.inf) <= bound:
                return False
            if not turn.leads_into_ban:
                self._unlawful_bounds[key] = bound
        elif not turn.leads_into_ban:
            onto.visit, onto.best_cost = self._visit, bound
        return True

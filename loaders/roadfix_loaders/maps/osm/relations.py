"""The relations that matter to a bus: its routes, and turn restrictions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Final

import osmium

from roadfix.network.bans import MOST_ROADS_IN_BAN
from roadfix_loaders.maps.layer import Restriction

_BUS_ROUTES: Final = ("bus", "trolleybus", "minibus", "share_taxi", "coach")
_DRIVEN_ROLES: Final = ("", "forward", "backward")
_RULE_KEYS: Final = tuple(f"restriction{mode}" for mode in (":bus", ":psv", ":motor_vehicle", ":vehicle", ""))
_EXEMPT: Final = frozenset(["bus", "psv"])
# With one of these a restriction holds at times only, so the turn is one that vehicles do take.
_TIME_KEYS: Final = ("day_on", "hour_on", "time", *(f"{key}:conditional" for key in _RULE_KEYS))


@dataclass(frozen=True)
class _Members:
    origins: list[int]
    via_ways: list[int]
    via_node: int | None
    targets: list[int]
    is_only: bool


class Relations:
    """Relations as they stream past."""

    def __init__(self) -> None:
        self.bus_ways: set[int] = set()
        self.via_nodes: set[int] = set()
        self._restrictions: list[_Members] = []

    def relation(self, relation: osmium.osm.Relation) -> None:
        tags = relation.tags
        if not relation.visible:
            return
        if tags.get("route") in _BUS_ROUTES:
            self.bus_ways.update(m.ref for m in relation.members if m.type == "w" and m.role in _DRIVEN_ROLES)
        elif (tags.get("type") or "").startswith("restriction") and len(relation.members) <= MOST_ROADS_IN_BAN:
            rule = _rule_for_buses(dict(tags))
            if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red"):
                self._add_restriction(relation, rule.startswith("only_"))

    def restrictions(self, places: Mapping[int, tuple[float, float]]) -> Iterator[Restriction]:
        """`places` has those of the via nodes that lie on a way."""
        for members in self._restrictions:
            place = None if members.via_node is None else places.get(members.via_node)
            via_ways = frozenset(map(str, members.via_ways))
            for origin, target in product(members.origins, members.targets):
                yield Restriction(str(origin), via_ways, place, str(target), members.is_only)

    def _add_restriction(self, relation: osmium.osm.Relation, is_only: bool) -> None:
        def refs(kind: str, role: str) -> list[int]:
            return [member.ref for member in relation.members if (member.type, member.role) == (kind, role)]

        via_nodes = refs("n", "via")[:1]
        self.via_nodes.update(via_nodes)
        via_node = via_nodes[0] if via_nodes else None
        self._restrictions.append(_Members(refs("w", "from"), refs("w", "via"), via_node, refs("w", "to"), is_only))


def _rule_for_buses(tags: Mapping[str, str]) -> str:
    """Such as `no_left_turn`; empty if buses are exempt."""
    exempt = {mode.strip() for mode in tags.get("except", "").replace(",", ";").split(";")}
    if exempt & _EXEMPT or any(key in tags for key in _TIME_KEYS):
        return ""
    return next((tags[key] for key in _RULE_KEYS if key in tags), "")

"""How important a road is, whichever vendor's word its class is."""

from typing import Final

MOTORWAY: Final = 0
MAIN_ROAD: Final = 1
STREET: Final = 2
LANE: Final = 3

_WORDS: Final = {
    MOTORWAY: "motorway trunk freeway expressway interstate rail s1100 r1011",
    MAIN_ROAD: "primary secondary tertiary highway arterial collector major busway tram light_rail subway s1200 r1051",
    LANE: "service track driveway alley parking living_street s1500 s1730 s1740 s1750 s1780",
}
_RANKS: Final = {word: rank for rank, words in _WORDS.items() for word in words.split()}
# HERE, TomTom and most road authorities number their classes from the top.
_NUMBERED_RANKS: Final = {"0": MOTORWAY, "1": MOTORWAY, "2": MAIN_ROAD, "3": MAIN_ROAD, "4": MAIN_ROAD}


def class_rank(road_class: str | None) -> int:
    """From MOTORWAY down to LANE. A missing or unknown class is a STREET."""
    word = (road_class or "").lower()
    if word in _NUMBERED_RANKS:
        return _NUMBERED_RANKS[word]
    for part in [word, *word.replace("_", " ").split()]:
        if part in _RANKS:
            return _RANKS[part]
    return STREET

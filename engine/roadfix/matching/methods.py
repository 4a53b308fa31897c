"""Chooses the method."""

from roadfix.matching.automaton import Automaton
from roadfix.matching.matcher import Matcher
from roadfix.matching.nearest import Nearest
from roadfix.matching.settings import Method, Settings
from roadfix.matching.tracker.tracker import Tracker
from roadfix.network.network import Network
from roadfix.reckoning.calibration import Calibration


def new_matcher(
    network: Network, settings: Settings, keep_route: bool = False, calibration: Calibration | None = None
) -> Matcher:
    if settings.method is Method.AUTOMATON:
        return Automaton(network, settings, keep_route)
    if settings.method is Method.NEAREST:
        return Nearest(network, settings, keep_route)
    return Tracker(network, settings, keep_route, calibration)

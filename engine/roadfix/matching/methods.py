"""Chooses the method."""

from roadfix.matching.matcher import Matcher
from roadfix.matching.nearest import Nearest
from roadfix.matching.settings import Settings
from roadfix.network.network import Network


def new_matcher(network: Network, settings: Settings, keep_route: bool = False) -> Matcher:
    return Nearest(network, settings, keep_route)

import math
import random

from roadfix.formats.tracks.gtfs_realtime import read_snapshot
from roadfix.model import Observation
from roadfix.simulation.playback.fleet_feed import FleetFeed
from tests.support.recording import START


def epoch(vehicle, second):
    return vehicle, Observation(START + second, 49.5, 8.25, 4.5, 90.0, trip_id="t")


def seconds_in(feed):
    snapshot = read_snapshot(feed.issue())
    return snapshot.time - START, {name: observation.time - START for name, observation in snapshot.epochs}


def test_an_issue_holds_each_vehicles_newest_position_and_a_night_is_skipped():
    epochs = [epoch("a", 0), epoch("a", 10), epoch("b", 15), epoch("a", 20), epoch("a", 40), epoch("b", 9000)]
    feed = FleetFeed(epochs, 10.0, iter([50.0, 52.5, 55.0, 55.5]).__next__)
    issues = [seconds_in(feed) for _ in range(4)]
    assert issues == [(0, {"a": 0}), (25, {"a": 20, "b": 15}), (50, {"a": 40, "b": 15}), (9000, {"b": 9000})]
    assert feed.is_over


def test_at_infinite_speed_every_epoch_is_read_back():
    chance = random.Random(1)
    epochs = [epoch(vehicle, second) for vehicle in "abcde" for second in chance.sample(range(600), 40)]
    feed, read = FleetFeed(epochs, math.inf), {}
    while not feed.is_over:
        read |= {(name, each.time): (name, each) for name, each in read_snapshot(feed.issue()).epochs}
    assert read == {(name, each.time): (name, each) for name, each in epochs}

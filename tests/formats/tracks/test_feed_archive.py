import gzip

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.recording import read_track
from tests.support.track_files import START


def issue(second, **reported_at):
    feed = realtime.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": int(START + second)})
    for name, own_second in reported_at.items():
        place = {"latitude": 48.0, "longitude": 8.0}
        feed.entity.add(id=name, vehicle={"timestamp": int(START + own_second), "position": place})
    return feed.SerializeToString()


def test_a_folder_gives_each_report_once_in_the_order_of_issue(tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "9.pb").write_bytes(issue(9, a=1, b=2))
    (tmp_path / "10.pb").write_bytes(issue(10, a=1, b=10))
    (tmp_path / "day/11.pb.gz").write_bytes(gzip.compress(issue(11, a=11, b=2)))
    (tmp_path / "12.pb").write_text("<html>Bad gateway</html>")
    (tmp_path / "notes.txt").write_text("not a feed")
    warnings = []

    epochs = [(name, epoch.time - START) for name, epoch in read_track(tmp_path, warn=warnings.append)]

    assert epochs == [("a", 1), ("b", 2), ("b", 10), ("a", 11)]
    assert len(warnings) == 1
    assert "12.pb is a web page" in warnings[0]


def test_a_feed_without_positions_is_named(tmp_path):
    (tmp_path / "alerts.pb").write_bytes(issue(0))
    with pytest.raises(RoadfixError, match="holds no vehicle positions"):
        list(read_track(tmp_path))

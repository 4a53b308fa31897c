import time

import pytest

from roadfix.matching.settings import Settings
from roadfix.store.database import open_database
from roadfix.store.sync import retention
from roadfix.store.sync.retention import prune
from roadfix.store.sync.syncer import Sync
from tests.support.recording import LiveTrack, answer, answers, contents, count, rows, store_track

DAY_S = 86_400
TODAY = round(time.time())
LAST_YEAR = TODAY - 365 * DAY_S


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(retention, "STEP_EPOCHS", 3)


def test_only_what_is_old_and_confirmed_goes(local, centre):
    store_track(local, "old", answers(6, LAST_YEAR))
    store_track(local, "young", answers(6, TODAY - DAY_S))
    Sync(local, centre).run()
    store_track(local, "unsent", answers(6, LAST_YEAR))
    at_centre = contents(centre)

    assert prune(local, centre, keep_days=7).epochs == 6

    assert rows(local, "SELECT vehicle, count(*) FROM track_audit GROUP BY 1") == [("unsent", 6), ("young", 6)]
    assert [count(local, table) for table in ("tracks", "matches", "raw_fixes", "corrected_fixes")] == [2, 2, 12, 12]
    assert contents(centre) == at_centre


def test_a_match_that_the_centre_lacks_keeps_its_track(local, centre):
    store_track(local, "bus", answers(4, LAST_YEAR))
    Sync(local, centre).run()
    store_track(local, "bus", answers(4, LAST_YEAR), settings=Settings(method="nearest"))
    assert prune(local, centre, keep_days=0).epochs == 0


def test_a_track_that_is_recording_loses_only_its_settled_past_and_carries_on(local, centre):
    positions, track = answers(12, LAST_YEAR), LiveTrack(local)
    track.record(live=positions[:8], settled=positions[:5])
    Sync(local, centre).run()
    track.record(live=positions[8:], settled=positions[5:])
    assert prune(local, centre, keep_days=1).epochs == 5
    Sync(local, centre).run()
    assert rows(centre, "SELECT count(raw_lat), count(final_lat) FROM track_audit") == [(12, 12)]
    assert prune(local, centre, keep_days=1).epochs == 7
    track.record(live=[answer(TODAY)])
    Sync(local, centre).run()
    assert rows(centre, "SELECT count(*), max(seq) FROM track_audit") == [(13, 12)]


def test_a_track_cut_off_by_the_ignition_goes_once_the_next_has_a_final_answer(local, centre):
    LiveTrack(local).record(live=answers(4, LAST_YEAR))
    Sync(local, centre).run()
    assert prune(local, centre, keep_days=1).epochs == 0
    following, fixes = LiveTrack(local), answers(2, TODAY)
    following.record(live=fixes)
    assert prune(local, centre, keep_days=1).epochs == 0  # the same service may still settle the first
    following.record(settled=fixes[:1])
    assert (prune(local, centre, keep_days=1).epochs, count(local, "tracks")) == (4, 1)


def test_age_is_judged_fix_by_fix_and_the_far_future_is_not_young(local, centre):
    store_track(local, "bus", [answer(time) for time in (LAST_YEAR, 4e9, TODAY, LAST_YEAR)])
    Sync(local, centre).run()
    assert prune(local, centre, keep_days=1).epochs == 2
    assert rows(local, "SELECT seq FROM track_audit ORDER BY seq") == [(2,), (3,)]


def test_another_centre_confirms_nothing_and_is_given_what_is_left(local, centre, new_postgis_db):
    store_track(local, "bus", answers(5, LAST_YEAR) + answers(2, TODAY))
    Sync(local, centre).run()
    with open_database(new_postgis_db()) as other:
        assert prune(local, other, keep_days=1).epochs == 0
        assert prune(local, centre, keep_days=1).epochs == 5
        Sync(local, other).run()
        assert contents(other) == contents(local)


def test_matching_a_pruned_track_again_restores_its_raw_fixes(local, centre):
    positions = answers(5, LAST_YEAR) + answers(2, TODAY)
    store_track(local, "bus", positions)
    Sync(local, centre).run()
    prune(local, centre, keep_days=1)
    store_track(local, "bus", positions)
    assert rows(local, "SELECT count(raw_lat), count(DISTINCT track_id) FROM track_audit") == [(7, 1)]


def test_what_the_centre_counts_but_does_not_hold_stays(local, centre):
    store_track(local, "bus", answers(5, LAST_YEAR))
    Sync(local, centre).run()
    with centre.writing() as connection:
        connection.exec_driver_sql("DELETE FROM corrected_fixes WHERE seq = 4")
    assert prune(local, centre, keep_days=0) == retention.Pruned(3, withheld_tracks=1)

from datetime import datetime

from roadfix.model import Observation
from roadfix.store.tracks.raw import append_raw, begin_track
from tests.support.recording import START, answer, answers, count, rows, store_track


def test_each_month_gets_a_partition_and_absurd_dates_share_two(centre):
    homes = {
        "1980-01-06T00:00:00Z": "early",
        "2026-06-30T23:59:59.999Z": "2026_06",
        "2026-07-01T00:00:00Z": "2026_07",
        "2026-12-31T23:00:00-02:00": "2027_01",
        "2099-01-01T00:00:00Z": "late",
    }
    store_track(centre, "bus", [answer(datetime.fromisoformat(time).timestamp()) for time in homes])
    for table in ("raw_fixes", "corrected_fixes"):
        found = rows(centre, f"SELECT tableoid::regclass::text FROM {table} ORDER BY seq")
        assert found == [(f"{table}_{home}",) for home in homes.values()]


def test_a_time_that_rounds_into_the_next_month_finds_its_partition(centre):
    store_track(centre, "bus", [answer(datetime.fromisoformat("2026-07-01T00:00:00Z").timestamp() - 3e-7)])
    assert count(centre, "raw_fixes_2026_07") == 1


def test_a_new_month_waits_for_neither_a_reader_nor_a_writer(centre):
    with centre.writing() as busy:
        append_raw(busy, begin_track(busy, "tram", "test"), [Observation(START)])
        busy.exec_driver_sql("SELECT * FROM track_audit")
        store_track(centre, "bus", answers(1, start=START + 100 * 86_400))
    assert count(centre, "raw_fixes") == 2


def test_a_question_about_one_hour_reads_one_month_of_answers(centre):
    store_track(centre, "bus", answers(3, step_s=40 * 86_400))
    query = "SELECT * FROM track_audit WHERE vehicle = 'bus' AND time BETWEEN '2026-06-01 08:00' AND '2026-06-01 09:00'"
    plan = str([line for (line,) in rows(centre, f"EXPLAIN ANALYZE {query}") if "actual time" in line])
    assert "corrected_fixes_2026_06" in plan
    assert "corrected_fixes_2026_07" not in plan

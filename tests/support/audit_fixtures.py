"""The fleet of `audited_fleet`, on each kind of database."""

import pytest

from roadfix.store.database import open_database
from tests.support.audited_fleet import record_fleet


@pytest.fixture(scope="session", params=["spatialite", "postgis"])
def audited_db(request, tmp_path_factory):
    """Shared by all tests, which only read it."""
    target = str(tmp_path_factory.mktemp("audited") / "fleet.db")
    if request.param == "postgis":
        postgres = request.getfixturevalue("postgres")
        postgres.execute("DROP DATABASE IF EXISTS audited WITH (FORCE)")
        postgres.execute("CREATE DATABASE audited TEMPLATE with_schema")
        target = postgres.url("audited")
    record_fleet(target)
    return target


@pytest.fixture
def audited(audited_db):
    """`audited_db`, opened."""
    with open_database(audited_db) as database:
        yield database

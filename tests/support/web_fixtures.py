"""The village, stored and served."""

import httpx
import pytest

from tests.support import village


@pytest.fixture
def served(database, db):
    """A client of a server over the village, on each kind of database."""
    from roadfix.web.server import WebServer

    village.store_village(database)
    with WebServer(db, 0, opens_live=False) as server, httpx.Client(base_url=server.url, trust_env=False) as client:
        client.timeout, client.server = 120, server
        yield client


@pytest.fixture
def village_db(local, spatialite_db):
    village.store_village(local)
    return spatialite_db


@pytest.fixture
def village_server(village_db):
    from roadfix.web.server import WebServer

    with WebServer(village_db, 0) as server:
        yield server

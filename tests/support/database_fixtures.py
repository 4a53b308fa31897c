"""Fresh databases with the schema and no rows, as the text that `--db` takes."""

import shutil
import uuid

import pytest

from roadfix.store.database import open_database
from tests.support.postgres import PostgresServer, postgres_programs
from tests.support.releases import restore_centre
from tests.support.surroundings import missing


@pytest.fixture(scope="session")
def postgres():
    """The session's server. Its database `with_schema` is the template for `postgis_db`."""
    if postgres_programs() is None:
        missing("PostgreSQL with PostGIS")
    with PostgresServer() as server:
        server.execute("CREATE DATABASE with_schema")
        open_database(server.url("with_schema")).close()
        yield server


@pytest.fixture
def new_postgis_db(postgres):
    """Makes further databases; with `template="template0"`, empty ones."""
    names = []

    def make(template="with_schema"):
        names.append(f"test_{uuid.uuid4().hex[:12]}")
        postgres.execute(f"CREATE DATABASE {names[-1]} TEMPLATE {template}")
        return postgres.url(names[-1])

    yield make
    for name in names:
        postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def postgis_db(new_postgis_db):
    return new_postgis_db()


@pytest.fixture(scope="session")
def released_template(postgres):
    postgres.execute("CREATE DATABASE released TEMPLATE template0")
    restore_centre(postgres.url("released"))
    return "released"


@pytest.fixture
def released_centre(new_postgis_db, released_template):
    """As release 0.1.0 left it, with the rows that `releases.write` describes."""
    return new_postgis_db(released_template)


@pytest.fixture(scope="session")
def spatialite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "with_schema.db"
    open_database(path).close()
    return path


@pytest.fixture
def spatialite_db(spatialite_template, tmp_path):
    return str(shutil.copy(spatialite_template, tmp_path / "test.db"))


@pytest.fixture(params=["spatialite", "postgis"])
def db(request):
    """Runs the test on each kind of database."""
    return request.getfixturevalue(f"{request.param}_db")


@pytest.fixture
def database(db):
    """`db`, opened."""
    with open_database(db) as opened:
        yield opened


@pytest.fixture
def local(spatialite_db):
    """A vehicle's database, opened."""
    with open_database(spatialite_db) as opened:
        yield opened


@pytest.fixture
def centre(postgis_db):
    """The centre's database, opened as its owner."""
    with open_database(postgis_db) as opened:
        yield opened

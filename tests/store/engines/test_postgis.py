import socket
import subprocess
import traceback

import pytest

from roadfix.store.database import Database, open_database
from roadfix.store.engines.faults import StoreError
from tests.support.pooler import pooler
from tests.support.recording import PASSWORD, count, login, rows
from tests.support.surroundings import program


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


def refusal(url):
    with pytest.raises(StoreError) as raised:
        open_database(url)
    shown = "".join(traceback.format_exception(raised.value))
    assert "Geheim" not in shown
    assert "\n" not in str(raised.value)
    return raised.value


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://bus:Geheim@127.0.0.1:{port}/fleet",
        "postgres://bus:Geheim@Geheim/Geheim#?@127.0.0.1:{port}/fleet",
        "postgresql+psycopg://bus:Geheim%zz@127.0.0.1:{port}/fleet",
        "postgresql://bus@127.0.0.1:{port}/fleet?password=Geheim@&Geheim&sslmode=disable",
    ],
)
def test_an_unreachable_server_is_named_without_the_password(closed_port, url):
    error = refusal(url.format(port=closed_port))
    assert str(error).startswith(f"postgresql://bus@127.0.0.1:{closed_port}/fleet")
    assert "Connection refused. Check the URL" in str(error)
    assert error.transient


@pytest.mark.parametrize("rest", ["bus:Geheim@127.0.0.1:{port}/fleet?colour=red", "127.0.0.1:Geheim/fleet"])
def test_a_malformed_url_is_not_quoted(closed_port, rest):
    assert "URL is not valid" in str(refusal(f"postgresql://{rest.format(port=closed_port)}"))


def test_a_wrong_password_or_name_is_explained_and_not_worth_retrying(postgres):
    wrong_password, wrong_name = refusal(postgres.url("postgres", "nobody:Geheim")), refusal(postgres.url("typo"))
    assert "password authentication failed" in str(wrong_password)
    assert 'database "typo" does not exist' in str(wrong_name)
    assert not wrong_password.transient and not wrong_name.transient


def test_a_password_may_hold_any_sign_escaped_or_not(postgres, postgis_db):
    postgres.execute("CREATE ROLE odd LOGIN PASSWORD 'p@ss/w:rd #1' IN ROLE roadfix_reader")
    for password in ("p@ss/w:rd #1", "p%40ss%2Fw%3Ard%20%231"):
        with open_database(postgis_db.replace("centre@", f"odd:{password}@")) as database:
            assert rows(database, "SELECT current_user") == [("odd",)]


def test_tables_of_another_program_are_left_alone(new_postgis_db):
    url = new_postgis_db("template0")
    with Database(url) as database, database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE vehicles (plate text)")
    assert "another program's tables" in str(refusal(url))


def test_a_connection_that_the_server_has_closed_is_replaced(postgres, centre):
    [(process,)] = rows(centre, "SELECT pg_backend_pid()")
    postgres.execute(f"SELECT pg_terminate_backend({process}, 60000)")
    assert count(centre, "tracks") == 0


def test_a_certificate_is_checked_against_the_named_root_or_those_of_the_system(
    postgres, centre, tmp_path, monkeypatch
):
    root, key = tmp_path / "root.crt", tmp_path / "root.key"
    request = f"req -x509 -newkey ed25519 -nodes -subj /CN=127.0.0.1 -out {root} -keyout {key}"
    subprocess.run([program("openssl"), *request.split()], check=True, capture_output=True)
    monkeypatch.setenv("HOME", str(tmp_path / "none"))
    with pooler(postgres, "bus", PASSWORD, root.read_text() + key.read_text()) as port:
        url = login(postgres, centre, "bus").replace(f":{postgres.port}/", f":{port}/") + "?sslmode=verify-full"
        for wrong in (url, f"{url}&sslrootcert={tmp_path}/typo.crt"):
            assert "Add sslrootcert=FILE to the URL" in str(refusal(wrong))
        open_database(f"{url}&sslrootcert={root}").close()
        monkeypatch.setenv("SSL_CERT_FILE", str(root))
        open_database(url).close()

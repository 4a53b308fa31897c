"""A real PgBouncer in transaction mode, in front of the tests' server."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.surroundings import program

# One connection to the server, which is wiped after each transaction as if it were another.
_SETTINGS = """
[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {folder}/users
pool_mode = transaction
default_pool_size = 1
query_wait_timeout = 30
server_reset_query_always = 1
"""
_TLS = """
client_tls_sslmode = allow
client_tls_cert_file = {folder}/tls.pem
client_tls_key_file = {folder}/tls.pem
"""


@contextmanager
def pooler(server, user, password, certificate=None):
    """Yields its port. `certificate` is the text of one with its key, for clients that ask for TLS."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "users").write_text(f'"{user}" "{password}"\n')
        (folder / "tls.pem").write_text(certificate or "")
        settings = _SETTINGS + (_TLS if certificate else "")
        (folder / "settings.ini").write_text(settings.format(server_port=server.port, port=port, folder=folder))
        not_as_root = ["--user", "nobody"] if os.geteuid() == 0 else []
        with subprocess.Popen([program("pgbouncer"), "--quiet", *not_as_root, folder / "settings.ini"]) as process:
            try:
                while not _listens(port):
                    assert process.poll() is None
                    time.sleep(0.02)
                yield port
            finally:
                process.kill()


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0

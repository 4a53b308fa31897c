"""A PostgreSQL server: how to connect to it, and what its faults mean. Its password is never shown."""

import os
import re
import sys
from typing import Any
from urllib.parse import quote, unquote

from sqlalchemy import Engine, create_engine, event

from roadfix.errors import needing
from roadfix.store.engines.faults import StoreError

_SCHEME = re.compile(r"(postgres|postgresql|postgis)(\+\w+)?://", re.IGNORECASE)
_SECRET_OPTION = re.compile(r"([?&]\w*password=)(.*?)(?=&\w+=|$)", re.IGNORECASE | re.DOTALL)

# Unless the URL says otherwise. A radio link that dies in silence is given up after a minute.
_CONNECTION_DEFAULTS = {
    "application_name": "roadfix",
    "client_encoding": "UTF8",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
# The server, too, must notice a vehicle that is gone, to release the rows that it has locked.
_SESSION = "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"
# A pooler may give each transaction another session. What the server confirms must be on its disk, since the vehicle
# may then delete it.
_TRANSACTION = """
    SET LOCAL timezone = 'UTC'; SET LOCAL jit = off;
    SELECT set_config('synchronous_commit', 'local', true) WHERE current_setting('synchronous_commit') = 'off'
"""
_OWN_ROOT_CERTIFICATE = "~/.postgresql/root.crt"

# What to advise, by words in the message or by the start of the SQLSTATE, and whether the fault may pass.
_NAME_THE_ROOT = "Add sslrootcert=FILE to the URL, with the certificate that signed the server's, outside /home."
_REFUSALS = {
    "root certificate": _NAME_THE_ROOT,
    "certificate verify failed": f"Check this machine's date. {_NAME_THE_ROOT}",
    "does not match host name": "Name the host in the URL as its certificate does.",
    "does not support SSL": "Set ssl = on at the server, or leave sslmode out on a private network.",
    "password": "Check the user and the password; ~/.pgpass or PGPASSWORD can hold it.",
    "pg_hba.conf": "Let this user in, in the server's pg_hba.conf.",
    "does not exist": "Check the URL, or create it on the server.",
    "invalid ": "Check the options in the URL.",
}
_EXTENSION_FAULTS = {
    "is not available": "Install PostGIS on the server; Debian's package is postgresql-NN-postgis-3.",
    "permission denied": "Have a superuser run CREATE EXTENSION postgis in this database.",
}
# It quotes nothing, since there is no telling which part of such a URL is the password.
_MALFORMED = "The database's URL is not valid. Write it as postgresql://user@host:5432/name, with libpq's options only."
_UNREACHABLE = "Check the URL, the link, and that the server runs."
_FAULTS = {
    "08": (_UNREACHABLE, True),
    "57": (_UNREACHABLE, True),
    "40": ("Another program was writing the same rows; try again.", True),
    "53": ("The server is short of disk, memory or connections.", True),
    "55P03": ("Another program holds a lock; try again.", True),
    "25006": ("Connect to a server that accepts writes.", False),
    "42501": ("Connect as a role that may do this; docs/centre.md lists the roles.", False),
}
# There is no binary package for 32-bit machines.
_DRIVER_PACKAGE = "'psycopg[binary]'" if sys.maxsize > 2**32 else "psycopg"


def is_postgres_url(target: str) -> bool:
    return _SCHEME.match(target) is not None


class PostgisServer:
    def __init__(self, url: str) -> None:
        with needing("A PostgreSQL database", _DRIVER_PACKAGE):
            import psycopg
        self._driver = psycopg
        self.driver_error: type[Exception] = psycopg.Error
        user, password, place = _split(url)
        self._secrets = [secret for secret in (password, *(o[1] for o in _SECRET_OPTION.findall(place))) if secret]
        shown_place = _SECRET_OPTION.sub(r"\1***", place)
        self.name = f"postgresql://{user}{'@' if user else ''}{shown_place}"
        login = f"{_escaped(user)}:{_escaped(password)}@" if user or password else ""
        place = _SECRET_OPTION.sub(lambda option: option[1] + _escaped(option[2]), place)
        try:
            self._parameters = _CONNECTION_DEFAULTS | psycopg.conninfo.conninfo_to_dict(f"postgresql://{login}{place}")
        except psycopg.Error:
            raise StoreError(_MALFORMED) from None
        if not re.fullmatch(r"[\d,]*", str(self._parameters.get("port", ""))):
            raise StoreError(_MALFORMED)

    def new_engine(self) -> Engine:
        engine = create_engine(
            "postgresql+psycopg://", creator=self._connect, max_overflow=-1, pool_pre_ping=True, use_native_hstore=False
        )
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(_TRANSACTION))
        return engine

    def explain(self, error: BaseException) -> StoreError:
        cause = self._cause(error)
        remedy, transient = "", False
        if 'extension "postgis"' in cause:
            remedy = next((remedy for words, remedy in _EXTENSION_FAULTS.items() if words in cause), remedy)
        elif code := getattr(error, "sqlstate", None):
            remedy, transient = _FAULTS.get(code) or _FAULTS.get(code[:2]) or (remedy, transient)
        elif isinstance(error, self._driver.OperationalError):
            refusal = next((remedy for words, remedy in _REFUSALS.items() if words in cause), None)
            remedy, transient = refusal or _UNREACHABLE, refusal is None
        return StoreError(f"{self.name}: {cause}. {remedy}".strip(), transient)

    def _cause(self, error: BaseException) -> str:
        first_line = str(error).strip().partition("\n")[0]
        cause = re.sub(r"^.*(failed|FATAL): +", "", first_line).rstrip(".")
        for secret in self._secrets:
            # A password such as "postgres" may well be the user's name too, which is shown anyway.
            if secret not in self.name:
                cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
        return cause

    def _connect(self) -> Any:
        address = self._driver.conninfo.make_conninfo("", **_with_root_certificates(self._parameters))
        # A prepared statement belongs to one session, which a pooler does not keep.
        connection = self._driver.connect(address, prepare_threshold=None)
        connection.execute(_SESSION)
        connection.commit()
        return connection


def _with_root_certificates(parameters: dict[str, Any]) -> dict[str, Any]:
    """libpq looks for them in the home folder only, and a service has none. Then those that the system trusts serve."""
    if parameters.get("sslmode", os.environ.get("PGSSLMODE")) != "verify-full":
        return parameters
    if {"sslrootcert", "service"} & parameters.keys() or {"PGSSLROOTCERT", "PGSERVICE"} & os.environ.keys():
        return parameters
    # Unlike pathlib's, these do not fail on a home folder that is unknown or forbidden.
    if os.path.exists(os.path.expanduser(_OWN_ROOT_CERTIFICATE)):  # noqa: PTH110, PTH111
        return parameters
    import ssl  # slow to import

    trusted = ssl.get_default_verify_paths().cafile
    return parameters | {"sslrootcert": trusted} if trusted else parameters


def _split(url: str) -> tuple[str, str, str]:
    """User, password and the rest. People leave @, / and # in passwords unescaped, so the last @ ends the login."""
    rest = _SCHEME.sub("", url, count=1)
    options = re.search(r"\?\w+=", rest)
    end = rest.rfind("@", 0, options.start() if options else len(rest))
    user, _, password = rest[: max(end, 0)].partition(":")
    return user, password, rest[end + 1 :]


def _escaped(part: str) -> str:
    return quote(unquote(part), safe="")

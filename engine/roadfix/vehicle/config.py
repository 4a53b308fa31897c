"""What an operator chooses about the service: one TOML file, whose keys are the flags of `roadfix run`."""

import datetime
import os
import socket
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import text_chunks
from roadfix.formats.text.hints import read_day
from roadfix.matching.settings import Settings

LOOPBACK = "127.0.0.1"
_LARGEST_FILE_BYTES = 1_000_000
_PORTS = range(65_536)
_BAUDS = range(50, 4_000_001)


@dataclass(frozen=True, kw_only=True)
class Config:
    source: str = ""
    baud: int | None = None
    date: datetime.date | None = None
    sensors: tuple[str, ...] = ()
    sensors_baud: int | None = None
    db: str = field(default="roadfix.db", repr=False)
    vehicle: str | None = None
    trip: str | None = None
    nmea_tcp: int | None = None
    nmea_host: str = LOOPBACK
    nmea_pty: str | None = None
    nmea_serial: str | None = None
    nmea_baud: int = 4800  # the standard's
    raw_log: str | None = None
    web: int | None = None
    web_host: str = LOOPBACK
    web_token: str | None = field(default=None, repr=False)
    web_no_token: bool = False
    settings: Settings = field(default_factory=Settings)

    def check(self) -> None:
        """Refuses choices that cannot work together."""
        if not self.source:
            raise RoadfixError("There is no source. Give --source, such as /dev/ttyUSB0, or source in a --config file.")
        used = (self.source, *self.sensors, self.db, self.nmea_pty, self.nmea_serial, self.raw_log)
        paths = [Path(name).absolute() for name in used if name and "://" not in name]
        for path in paths:
            if paths.count(path) > 1:
                raise RoadfixError(f"{path} is named twice. Give each source and output a path of its own.")
        if self.is_own_output(self.source):
            raise RoadfixError(f"{self.source} is this service's own output. Give --source the receiver.")

    def is_own_output(self, source: str) -> bool:
        """Whether this path or tcp:// URL would bring our corrected NMEA back."""
        if "://" not in source:
            return self.nmea_pty is not None and os.path.realpath(source) == os.path.realpath(self.nmea_pty)
        hosts = {self.nmea_host, LOOPBACK, "localhost", "[::1]", socket.gethostname()}
        return bool(self.nmea_tcp) and source in {f"tcp://{host}:{self.nmea_tcp}" for host in hosts}


def from_flags(flags: Mapping[str, object]) -> dict[str, Any]:
    """The fields of `Config` that were given on the command line."""
    given = {key: value for key, value in flags.items() if key in _READERS and not _is_unset(value)}
    return _checked(given, lambda key: f"--{key.replace('_', '-')}")


def _is_unset(flag: object) -> bool:
    return flag is None or flag is False or flag in ((), [])


def _checked(values: Mapping[str, object], spelled: Callable[[str], str] = str) -> dict[str, Any]:
    result = {}
    for key, value in values.items():
        try:
            result[key] = _READERS[key](value)
        except ValueError as error:
            raise RoadfixError(f"{spelled(key)} must be {error}.") from None
    return result


def read_config(path: Path) -> Config:
    """Relative paths count from the file's folder, as a service has no working folder to speak of."""
    values = _read_toml(path)
    try:
        _refuse_unknown_keys(values)
        settings = Settings.from_mapping({key: value for key, value in values.items() if key not in _READERS})
        own = _checked({key: value for key, value in values.items() if key in _READERS})
    except RoadfixError as error:
        raise RoadfixError(f"{path}: {error}") from None
    for key in own.keys() & {"source", "db", "nmea_pty", "nmea_serial", "raw_log"}:
        own[key] = _beside(path, own[key])
    own["sensors"] = tuple(_beside(path, name) for name in own.get("sensors", ()))
    return Config(**own, settings=settings)


def _read_toml(path: Path) -> dict[str, Any]:
    def refuse_code_page(warning: str) -> None:
        raise RoadfixError(f"{path} is not UTF-8, so its names cannot be read for certain. Save it as UTF-8.")

    with path.open("rb") as file:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise RoadfixError(f"{path} is too large for a configuration. Is it the right file?")
        text = "".join(text_chunks(file, str(path), warn=refuse_code_page))
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        raise RoadfixError(f'{path} is not TOML: {error}. Write each line as key = "text" or key = 123.') from None


def _refuse_unknown_keys(values: Mapping[str, object]) -> None:
    known = [*_READERS, *(setting.name for setting in fields(Settings))]
    for key, value in values.items():
        if isinstance(value, dict):
            raise RoadfixError(f"There are no sections. Remove the line [{key}], and keep the keys under it.")
        if key not in known:
            close = get_close_matches(key.lower(), known, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            raise RoadfixError(f"There is no key {key}. {remedy}")


def _beside(config_path: Path, name: str) -> str:
    return name if "://" in name else str(config_path.parent / Path(name).expanduser())


def _text(value: object) -> str:
    # The value is left out of the message, since it may hold a password.
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip() or "\0" in str(value):
        raise ValueError("text that is not empty")
    return str(value).strip()


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list | tuple) else [value]))


def _whole_number(allowed: range) -> Callable[[object], int]:
    def read(value: object) -> int:
        digits = str(value).strip()
        if not digits.isdecimal() or int(digits) not in allowed:
            raise ValueError(f"a whole number from {allowed[0]} to {allowed[-1]}, not {value!r}")
        return int(digits)

    return read


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"true or false, without quotes, not {value!r}")
    return value


_READERS: dict[str, Callable[[object], object]] = {
    **dict.fromkeys(("source", "db", "vehicle", "trip", "raw_log"), _text),
    **dict.fromkeys(("nmea_host", "nmea_pty", "nmea_serial", "web_host", "web_token"), _text),
    **dict.fromkeys(("baud", "sensors_baud", "nmea_baud"), _whole_number(_BAUDS)),
    **dict.fromkeys(("nmea_tcp", "web"), _whole_number(_PORTS)),
    "sensors": _texts,
    "date": read_day,
    "web_no_token": _switch,
}

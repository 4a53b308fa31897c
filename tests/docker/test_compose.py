"""What can be checked of docker/ without a container engine."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path

import yaml

from roadfix.store.database import open_database
from tests.support.audited_fleet import record_fleet
from tests.support.cluster import free_port
from tests.support.postgres import PostgresServer, postgres_programs
from tests.support.recording import count
from tests.support.surroundings import ROOT, missing
from tests.support.vehicle import wait_until

DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
SECRETS = {
    "ROADFIX_OWNER_PASSWORD": "own@er's/#",
    "ROADFIX_READER_PASSWORD": "rea:der's $1",
    "ROADFIX_WEB_TOKEN": "0123456789abcdef",
}


def instruction(name):
    """The list that ends the image's last instruction of that name."""
    return json.loads(re.findall(rf"^{name} .*?(\[.*\])$", DOCKERFILE, re.MULTILINE)[-1])


def test_hadolint_finds_nothing():
    hadolint = Path(sysconfig.get_path("scripts")) / "hadolint"
    if not hadolint.exists():
        missing("hadolint")
    said = subprocess.run([hadolint, "--failure-threshold", "style", ROOT / "docker/Dockerfile"], capture_output=True)
    assert (said.returncode, said.stdout) == (0, b"")


def test_no_secret_has_a_default_nothing_runs_as_root_and_dask_is_not_published():
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    for name, service in SERVICES.items():
        assert service.get("user") == ("postgres" if name == "db" else None)
        for variable, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|TOKEN", variable) or re.fullmatch(r"\$\{\w+:\?.*\}", value)
        assert all(":-127.0.0.1}:" in port for port in service.get("ports", []))
        assert "ports" not in service or name in ("db", "serve")


class Host:
    """Runs the compose file's commands as processes. Only addresses and the image's paths are exchanged."""

    def __init__(self, postgres, folder):
        self._folder = folder
        self._programs = os.pathsep.join([sysconfig.get_path("scripts"), str(postgres_programs()), os.defpath])
        self._exchanged = {
            "@db:": "@127.0.0.1:",
            "//scheduler:": "//127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "/opt/roadfix/": f"{ROOT}/docker/",
        }
        self._ports = {"5432": postgres.port, "8000": free_port(), "8786": free_port()}
        self._own_ports = {name: {"8787": free_port()} for name in SERVICES}

    def run(self, name, *arguments):
        return subprocess.run(**self._call(name, self._command(name, arguments)), capture_output=True, text=True)

    def start(self, name, stack, *arguments):
        call = self._call(name, [*self._command(name, ()), *arguments])
        process = stack.enter_context(subprocess.Popen(**call, stdout=subprocess.DEVNULL))
        stack.callback(process.kill)

    def is_healthy(self, name):
        check = SERVICES[name]["healthcheck"]["test"][1:] if "healthcheck" in SERVICES[name] else None
        return self.inside(name, check or instruction("HEALTHCHECK")).returncode == 0

    def inside(self, name, command):
        return subprocess.run(**self._call(name, command), capture_output=True, text=True)

    def _command(self, name, arguments):
        service = SERVICES[name]
        return [*service.get("entrypoint", instruction("ENTRYPOINT")), *(arguments or service["command"])]

    def _call(self, name, command):
        ports, words = self._ports | self._own_ports[name], "\0".join(command)
        words = re.sub(rf"\b({'|'.join(ports)})\b", lambda port: str(ports[port[0]]), words)
        for there, here in self._exchanged.items():
            words = words.replace(there, here)
        variables = {
            variable: re.sub(r"\$\{(\w+):.*\}", lambda secret: SECRETS[secret[1]], value)
            for variable, value in SERVICES[name].get("environment", {}).items()
        }
        arguments = [sys.executable if word == "python" else word for word in words.split("\0")]
        return {"args": arguments, "cwd": self._folder, "env": os.environ | variables | {"PATH": self._programs}}


def test_the_services_work_together(tmp_path):
    if postgres_programs() is None:
        missing("PostgreSQL with PostGIS")
    with PostgresServer() as postgres, ExitStack() as stack:
        # As the database's image does on an empty volume.
        postgres.execute(f"CREATE ROLE owner SUPERUSER LOGIN PASSWORD $${SECRETS['ROADFIX_OWNER_PASSWORD']}$$")
        postgres.execute("CREATE DATABASE fleet OWNER owner")
        host = Host(postgres, tmp_path)
        script = ["psql", postgres.url("fleet"), "-v", "ON_ERROR_STOP=1", "-f", f"{ROOT}/docker/initdb/web_login.sql"]
        assert host.inside("db", script).stderr == ""
        assert host.is_healthy("db")
        assert host.run("migrate").stdout.startswith("Set up")
        record_fleet(postgres.url("fleet"))

        host.start("serve", stack)
        host.start("scheduler", stack)
        host.start("worker", stack, "--host", "127.0.0.1")
        wait_until(lambda: all(map(host.is_healthy, ("serve", "scheduler", "worker"))), "health")
        flags = ("--db", "postgresql://owner@db:5432/fleet", "--scheduler", "tcp://scheduler:8786")
        assert host.run("roadfix", "rematch", *flags).returncode == 0
        with open_database(postgres.url("fleet")) as database:
            assert count(database, "matches") == 5 + 4

        postgres.crash()
        assert not host.is_healthy("db")
        assert not host.is_healthy("serve")

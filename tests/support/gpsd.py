"""A gpsd of the test's own."""

import os
import socket
import subprocess

from tests.support.surroundings import program
from tests.support.vehicle import free_port, wait_until


class Gpsd:
    """On a free port, reading these terminals or URLs."""

    def __init__(self, *devices, port=None):
        self.port = port or free_port()
        self.url = f"gpsd://127.0.0.1:{self.port}"
        environment = os.environ | {"GPSD_SHM_KEY": str(0x52460000 + self.port)}
        paths = [device if isinstance(device, str) else device.resolve() for device in devices]
        # Short options, since some long ones are broken in gpsd 3.22. As root it would leave its shared memory behind.
        command = [program("gpsd"), "-N", "-n", "-b", "-S", str(self.port), *paths]
        self._process = subprocess.Popen(command, env=environment, user="nobody" if os.geteuid() == 0 else None)
        wait_until(self._is_listening, "gpsd")

    def close(self):
        self._process.terminate()
        self._process.wait()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

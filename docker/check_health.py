"""Exits with 0 if /health answers on the given port of this machine. `roadfix serve` and Dask both have it."""

import sys
from http import HTTPStatus
from http.client import HTTPConnection

# Not urllib, which would go through the proxy that a container may be given.
connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=20)
try:
    connection.request("GET", "/health")
    status = connection.getresponse().status
except OSError as error:
    sys.exit(str(error))
sys.exit(0 if status == HTTPStatus.OK else f"/health answered {status}")

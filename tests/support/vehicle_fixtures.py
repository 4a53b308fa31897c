"""Devices and services that are closed when the test ends."""

import logging
import shutil
import threading
from concurrent.futures import Future
from contextlib import ExitStack, closing

import pytest


@pytest.fixture(scope="session")
def alderford_template(spatialite_template, tmp_path_factory):
    from roadfix.simulation.town.roads import town_roads
    from roadfix.store.database import open_database
    from roadfix.store.maps.roads import save_map

    path = shutil.copy(spatialite_template, tmp_path_factory.mktemp("alderford") / "alderford.db")
    with open_database(path) as database:
        save_map(database, town_roads(), sources=["alderford"])
    return path


@pytest.fixture
def vehicle_db(alderford_template, tmp_path):
    """A SpatiaLite file with the generated town's roads."""
    return str(shutil.copy(alderford_template, tmp_path / "vehicle.db"))


@pytest.fixture
def closed_later():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def device(closed_later):
    """A receiver on a TCP port."""
    from tests.support.vehicle import TcpDevice

    return closed_later(TcpDevice())


@pytest.fixture
def service_log(caplog):
    """`caplog`, with the service's news as well as its warnings."""
    caplog.set_level(logging.INFO, "roadfix")
    return caplog


@pytest.fixture
def in_background():
    """Runs a `Receiver` or a `Service`. Returns its positions, and a function that stops it and waits for its end."""
    with ExitStack() as stack:

        def start(source):
            positions, outcome = [], Future()
            source.subscribe(positions.append)

            def run():
                try:
                    outcome.set_result(source.run())
                except Exception as error:
                    outcome.set_exception(error)

            def stop():
                source.stop()
                outcome.result(60)

            threading.Thread(target=run, daemon=True).start()
            stack.callback(stop)
            return positions, stop

        yield start

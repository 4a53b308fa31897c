"""Loads features that a test draws."""

import pytest


@pytest.fixture
def load_features(tmp_path):
    """Writes features as a shapefile, or under another name, and loads that."""
    from tests.support.map_files import Loaded, write_map

    return lambda features, file="roads.shp", **choices: Loaded(write_map(tmp_path / file, features), **choices)

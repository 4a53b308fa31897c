import pkgutil
from importlib import import_module

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

import roadfix.store.schema
from roadfix.store.columns import Geometry
from roadfix.store.schema.revisions import known_revisions
from roadfix.store.schema.tables import metadata, track_audit
from roadfix.store.schema.whole import VIEWS, all_tables
from tests.support.recording import rows
from tests.support.surroundings import ROOT

_OF_THE_EXTENSIONS = (
    "spatial", "geometry_columns", "views_geometry", "virts_geometry", "sql_statements", "data_licenses", "idx_",
    "ElementaryGeometries", "KNN", "SpatialIndex",
)  # fmt: skip


def is_ours(name):
    return not name.startswith((*_OF_THE_EXTENSIONS, "raw_fixes_", "corrected_fixes_", "roadfix_schema"))


def applies(item, database):
    only = getattr(item, "_ddl_if", None)
    return only is None or only.dialect == database.engine.dialect.name


def geometries_differ(context, found_column, column, found_type, wanted_type):
    return found_type.geometry_type != wanted_type.kind if isinstance(wanted_type, Geometry) else None


@pytest.mark.filterwarnings("ignore:.*expression-based index")
def test_models_and_migrations_agree(database):
    options = {
        "include_name": lambda name, kind, parents: kind != "table" or is_ours(name),
        "include_object": lambda item, *details: applies(item, database),
        "compare_type": geometries_differ,
    }
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []
        found = inspect(connection)
        # Alembic compares neither the order of columns, nor keys, nor indexes on expressions.
        for table in all_tables():
            assert [column["name"] for column in found.get_columns(table.name)] == table.columns.keys()
            key = table.primary_key.columns.keys() if applies(table.primary_key, database) else []
            assert found.get_pk_constraint(table.name)["constrained_columns"] == key
        assert [column["name"] for column in found.get_columns("track_audit")] == track_audit.columns.keys()
    catalogue = "indexname FROM pg_indexes" if database.is_postgres else "name FROM sqlite_master"
    wanted = {(index.name,) for table in all_tables() for index in table.indexes if applies(index, database)}
    assert wanted <= set(rows(database, f"SELECT {catalogue}"))


def test_every_geometry_is_registered_for_gis_programs(database):
    registered = rows(database, "SELECT f_table_name, f_geometry_column, srid FROM geometry_columns")
    for table in all_tables():
        for column in table.columns:
            assert not isinstance(column.type, Geometry) or (table.name, column.name, 4326) in registered


def test_the_schema_imports_every_module_that_defines_a_table():
    source = (ROOT / "engine/roadfix/store/schema/whole.py").read_text()
    for module in pkgutil.iter_modules(roadfix.store.schema.__path__):
        assert not module.name.endswith("tables") or module.name in source


def test_the_migrations_form_one_chain_in_the_order_of_their_names():
    package = import_module("roadfix_migrations.versions")
    steps = [import_module(f"{package.__name__}.{module.name}") for module in pkgutil.iter_modules(package.__path__)]
    revisions = known_revisions()
    assert [(step.down_revision, step.revision) for step in steps] == list(
        zip([None, *revisions], revisions, strict=False)
    )


def test_the_docs_name_every_table_and_view():
    page = (ROOT / "docs/schema.md").read_text()
    assert [name for name in (*metadata.tables, *VIEWS) if f"`{name}`" not in page] == []

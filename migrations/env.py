"""Runs the migrations on the connection, and within the transaction, that `roadfix.store.revisions` hands over."""

from alembic import context

from roadfix.store.schema.revisions import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()

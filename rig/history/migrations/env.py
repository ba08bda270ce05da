"""Alembic runs this file to migrate. The store hands it a connection, already locked."""

from alembic import context

context.configure(context.config.attributes["connection"], version_table="rig_version")
context.run_migrations()

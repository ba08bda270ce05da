"""The index's tables as they are now.

Changing one needs a revision in migrations/versions, which shuts older stations out of a shared
database. A table that they can do without is created beside the others, with no revision.
"""

import sqlalchemy as sa

REVISION = "0001"

metadata = sa.MetaData()

#: A row for each run.
runs = sa.Table(
    "rig_runs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("root", sa.Text, nullable=False),  # the computer and its output folder
    sa.Column("folder", sa.Text, nullable=False),
    sa.Column("stamp", sa.Text, nullable=False),  # of run.json, to skip what has not changed
    sa.Column("finished", sa.Boolean, nullable=False),
    sa.Column("started_s", sa.Double, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("serial", sa.Text, nullable=False),
    sa.Column("unit", sa.Text, nullable=False),  # the MAC, if it got that far
    sa.Column("plan", sa.Text, nullable=False),
    sa.Column("station", sa.Text, nullable=False),
    sa.Column("firmware", sa.Text, nullable=False),
    sa.Column("operator", sa.Text, nullable=False),
    sa.Column("verdict", sa.Text, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("total_s", sa.Double, nullable=False),
    sa.Column("failures", sa.Text, nullable=False),  # one name a line
    sa.Column("outcomes", sa.JSON, nullable=False),
    sa.Column("calibration", sa.JSON(none_as_null=True)),
    sa.Column("layout", sa.Text, nullable=False),
    # A row for each measurement would be ten million rows; packed, a month reads in one sweep.
    sa.Column("readings", sa.LargeBinary, nullable=False),  # little-endian doubles
    sa.Index("rig_runs_by_unit", "unit", "started_s"),
    sa.Index("rig_runs_by_serial", "serial"),
    sa.Index("rig_runs_by_time", "started_s"),
)

#: What each of a run's packed readings is. Runs of one plan and one set of limits share a row.
layouts = sa.Table(
    "rig_layouts",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("quantities", sa.JSON, nullable=False),
)

#: More about each run. One that an earlier release indexed has no row here until a sync.
details = sa.Table(
    "rig_run_details",
    metadata,
    sa.Column("run_id", sa.Text, primary_key=True),
    sa.Column("customer", sa.Text, nullable=False),
    sa.Column("offsets_only", sa.Boolean, nullable=False),  # it issued such a calibration
    sa.Column("reference", sa.JSON(none_as_null=True)),  # the check, if it is a reference unit's
)

#: Which instruments each run used.
instruments = sa.Table(
    "rig_instruments",
    metadata,
    sa.Column("run_id", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, nullable=False),
    sa.Index("rig_instruments_by_serial", "serial"),
)

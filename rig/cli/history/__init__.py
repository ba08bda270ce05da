"""The `rig history` commands, which look back over the indexed runs."""

from typer import Typer

from rig.cli.history import index, line, lists, unit

app = Typer(name="history", help="Look back over runs.", no_args_is_help=True)
app.command()(index.sync)
app.command()(unit.show)
app.command()(lists.due)
app.command()(lists.recall)
app.command()(line.stats)
app.command()(line.rr)

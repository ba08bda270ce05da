"""rig history stats, and rig history rr"""

import json
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rig.cli.common import AsJson, HistoryUrl, Out
from rig.cli.history.common import (
    REPORTS,
    CsvFile,
    Day,
    Only,
    Simulated,
    open_history,
    runs_of,
    show_table,
    show_title,
    timestamp,
    write_file,
)
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.statistics import Statistics
    from rig.history.study import StudiedQuantity

_WORST_SHOWN = 12  # rows of failures and of capability; the page and the CSV file have them all
#: What fits a terminal.
_CAPABILITY_COLUMNS = ("Measurement", "n", "Mean", "LCL", "UCL", "Cpk", "Cpk at least")


def stats(
    since: Day = None,
    until: Day = None,
    by: Annotated[
        str, Option(metavar="KEY", help="station, date, firmware, plan or limits.")
    ] = "station",
    station: Only = None,
    firmware: Only = None,
    plan: Only = None,
    limits: Annotated[
        str | None, Option(metavar="FINGERPRINT", help="Only runs that these limits judged.")
    ] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a page with the charts.")
    ] = None,
    csv: CsvFile = None,
    out: Out = REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Yield, failures, cycle time, capability and drift."""
    from rig.history.queries import Selection
    from rig.history.statistics import Grouping, statistics
    from rig.reporting import line

    try:
        grouping = Grouping(by)
    except ValueError:
        raise InputError(f"--by {by}: give {', '.join(Grouping)}") from None
    past = open_history(out, history, simulated)
    selection = Selection(timestamp(since), _end_of(until), station, firmware, plan, limits)
    found = statistics(past, selection, grouping)
    scope = _scope(since, until, station=station, firmware=firmware, plan=plan, limits=limits)

    show_title(scope, past)
    _show_statistics(found)
    if html:
        from rig.reporting.line_page import as_page

        write_file(html, as_page(found, scope))
    if csv:
        write_file(csv, line.as_csv(found))


def _show_statistics(found: "Statistics") -> None:
    from rig.history.statistics import ALL
    from rig.reporting import line, terminal

    def warn(warnings: list[str], style: str = "bold yellow") -> None:
        if warnings:
            terminal.console().print("\n".join(warnings), end="\n\n", style=style)

    show_table(line.yield_table(found))
    warn(found.mixed_limits)
    warn(list(line.reference_alarms(found).values()), "bold red")
    warn(line.earlier_reference_alarms(found))
    warn([f"Drift warning. {warning}" for warning in found.warnings])
    signals = [f"Out of control. {process.label}: {why}." for process, why in found.out_of_control]
    if len(signals) > _WORST_SHOWN:
        signals[_WORST_SHOWN:] = [f"... and {len(signals) - _WORST_SHOWN} more on the page."]
    warn(signals)
    show_table(line.reference_table(found))
    show_table(line.pareto_table(found).first(_WORST_SHOWN))
    capability = line.process_table(found.processes[ALL])
    show_table(capability.first(_WORST_SHOWN).only(_CAPABILITY_COLUMNS))
    if few := line.few_units_warning(found.processes[ALL]):
        warn([few], "yellow")


def rr(
    by: Annotated[
        str, Option(metavar="KEY", help="The appraisers: station, operator or date.")
    ] = "station",
    since: Day = None,
    until: Day = None,
    station: Only = None,
    plan: Only = None,
    serial: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Only this unit; may be repeated.")
    ] = None,
    measurement: Annotated[
        str | None, Option(metavar="NAME", help="Only this, such as gain_error, in more detail.")
    ] = None,
    pool_above: Annotated[
        float, Option(metavar="P", help="Pool the interaction if its p-value is above this.")
    ] = 0.25,
    csv: CsvFile = None,
    as_json: AsJson = False,
    out: Out = REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Gauge R&R by ANOVA, from units that were tested repeatedly."""
    from dataclasses import replace

    from rig.history.queries import Selection
    from rig.history.study import Appraiser, study
    from rig.reporting import study as shown
    from rig.reporting import terminal
    from rig.reporting.tables import csv_file

    if by not in list(Appraiser):
        raise InputError(f"--by {by}: give {', '.join(Appraiser)}")
    if not 0 <= pool_above <= 1:
        raise InputError("--pool-above: give a probability, from 0 to 1")
    past = open_history(out, history, simulated, thorough=True)
    trials = past.trials(Selection(timestamp(since), _end_of(until), station, plan=plan))
    if serial:
        units = {run.unit for name in serial for run in runs_of(past, name)}
        trials = [trial for trial in trials if trial.unit in units]
    found = study(trials, past.quantities(), Appraiser(by), pool_above)
    found = replace(found, quantities=_chosen(found.quantities, measurement))

    if as_json:
        print(json.dumps(shown.as_json(found, simulated=past.simulated)))
    else:
        show_title(shown.heading_of(found), past)
        if measurement:
            show_table(shown.summary_table(found.quantities))
            show_table(shown.components_table(found.quantities))
        else:
            show_table(shown.summary_table(shown.worst_of_each(found.quantities)))
        terminal.console().print(shown.RATINGS)
        terminal.show_notes(found.notes)
    if csv:
        rows = [{"simulated": past.simulated} | shown.figures_of(one) for one in found.quantities]
        write_file(csv, csv_file([rows[0], *(row.values() for row in rows)]), beside_json=as_json)


def _chosen(quantities: "list[StudiedQuantity]", name: str | None) -> "list[StudiedQuantity]":
    from rig.system.config import did_you_mean

    if not quantities:
        raise InputError("The study's runs have no measurement with limits in common.")
    chosen = [one for one in quantities if name in (None, one.quantity.name)]
    if not chosen:
        known = sorted({one.quantity.name for one in quantities})
        raise InputError(f"The study has no measurement '{name}'{did_you_mean(name or '', known)}")
    return chosen


def _end_of(day: datetime | None) -> float | None:
    if day is None:
        return None
    return (day + timedelta(days=1)).timestamp()


def _scope(since: datetime | None, until: datetime | None, **only: str | None) -> str:
    """Which runs were selected, in words."""
    parts = []
    if since:
        parts.append(f"since {since.date()}")
    if until:
        parts.append(f"until {until.date()}")
    parts += [f"{option} {text}" for option, text in only.items() if text]
    return ", ".join(parts) or "All runs"

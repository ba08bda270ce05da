"""What follows the verdict: announcing it, indexing the run, and building its reports.

None of it can change the verdict.
"""

from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.history.line import index, leave_waiting
from rig.reporting import junit, terminal
from rig.reporting.allure import write_results
from rig.reporting.documents.issuing import why_no_dcc
from rig.reporting.page import PageError, build_page
from rig.results.record import Run
from rig.results.verdicts import Verdict
from rig.run.live import LiveSession
from rig.run.outputs import OUTPUTS, write_documents
from rig.system.interrupts import Interrupts
from rig.system.threads import in_background, outcome

_DOCUMENTS_DEADLINE_S = 60


def announce(session: LiveSession, interrupts: Interrupts, *, as_json: bool) -> None:
    """End a run in a terminal. The verdict comes first, since the reports take seconds to build."""
    terminal.show_verdict(session.run, as_json=as_json)
    terminal.show_notes(session.reminders)
    _write_junit(session)
    if warning := publish(session, interrupts):
        terminal.show_warning(warning)
    if no_dcc := why_no_dcc(session.run):
        terminal.show_notes([no_dcc])
    if as_json:
        terminal.show_json(session.run, session.folder)
    elif session.folder:
        labelled = {output.label: output.name for output in OUTPUTS if output.label}
        terminal.show_outputs(session.folder, labelled)


def keep_refused_run(session: LiveSession, interrupts: Interrupts) -> None:
    """Publish a run that wrong usage ended after it had begun. It has no verdict to announce."""
    if session.folder:
        _write_junit(session)
    if warning := publish(session, interrupts):
        terminal.show_warning(warning)


def publish(session: LiveSession, interrupts: Interrupts) -> str | None:
    """Index the run and build its reports. Returns a warning if any of that could not be done."""
    run = session.run
    folder = session.folder
    if folder is None:
        return None
    leave_waiting(session.history, run, folder)
    # Whoever stopped the run wants the prompt back, so the next run indexes this one.
    in_a_hurry = run.verdict == Verdict.ABORTED
    with_page = session.options.report and not in_a_hurry
    warnings = []
    earlier: list[Any] = []
    if not in_a_hurry:
        earlier, history_warning = index(session.history, run, folder)
        if history_warning:
            warnings.append(history_warning)
        if share_warning := session.history.share_warning():
            warnings.append(share_warning)
    try:
        write_results(run, folder, plots=with_page, earlier=earlier)
        if with_page:
            with interrupts.allowed():
                _build_page_and_documents(run, folder)
    except (PageError, OSError) as error:
        warnings.append(_not_built(str(error), folder))
    except (Exception, KeyboardInterrupt) as error:
        warnings.append(_not_built(repr(error), folder))
    return "\n".join(warnings) or None


def _write_junit(session: LiveSession) -> None:
    if session.options.junit is None:
        return
    try:
        junit.write(session.options.junit, junit.run_suite(session.run, session.folder))
    except InputError as error:
        terminal.show_warning(str(error))


def _build_page_and_documents(run: Run, folder: Path) -> None:
    writing = in_background(lambda: write_documents(run, folder))
    try:
        build_page(run, folder)
    finally:
        outcome(writing, _DOCUMENTS_DEADLINE_S, "the certificate took too long")


def _not_built(why: str, folder: Path) -> str:
    return (
        f"The report page was not built ({why}). The run stands. To build the report later: "
        f'rig report "{folder}"'
    )

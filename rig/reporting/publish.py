"""The outputs that follow the verdict. None of them can change it."""

from pathlib import Path

from rig.history.line import index, leave_waiting
from rig.history.location import HistoryLocation
from rig.reporting.allure import write_results
from rig.reporting.page import PageError, build_page
from rig.results.calibration import calibration_of
from rig.results.folder import CERTIFICATE
from rig.results.record import Run
from rig.system.files import write_whole
from rig.system.interrupts import Interrupts
from rig.system.threads import in_background, outcome

_CERTIFICATE_DEADLINE_S = 60


def publish(
    run: Run, folder: Path | None, history: HistoryLocation, interrupts: Interrupts, *, page: bool
) -> str | None:
    """Returns a warning if something could not be built."""
    if folder is None:
        return None
    leave_waiting(history, run, folder)
    # Whoever stopped the run wants the prompt back, so that one is indexed by the next.
    stopped = run.verdict == "aborted"
    earlier, warning = ([], None) if stopped else index(history, run, folder)
    try:
        write_results(run, folder, plots=page and not stopped, earlier=earlier)
        if page and not stopped:
            with interrupts.allowed():
                printing = in_background(lambda: write_certificate(run, folder))
                try:
                    build_page(folder)
                finally:
                    outcome(printing, _CERTIFICATE_DEADLINE_S, "the certificate took too long")
    except (Exception, KeyboardInterrupt) as error:
        cause = error if isinstance(error, PageError | OSError) else repr(error)
        later = f'The run stands. To build the report later: rig report "{folder}"'
        return "\n".join(
            filter(None, [warning, f"The report page was not built ({cause}). {later}"])
        )
    return warning


def write_certificate(run: Run, folder: Path) -> Path | None:
    if not calibration_of(run):
        return None
    from rig.reporting.certificate import certificate

    write_whole(folder / CERTIFICATE, certificate(run))
    return folder / CERTIFICATE

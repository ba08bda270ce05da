"""Adds a run to the folder of pytest's --alluredir, which other tests and other runs share."""

import json
import shutil
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

from allure_commons import model2
from allure_commons.logger import AllureFileLogger

from rig.reporting.allure import CATEGORIES, ENVIRONMENT, write_results
from rig.results.folder import ALLURE
from rig.results.record import Run


def add_run(into: Path, run: Run, folder: Path | None) -> None:
    """Copy in the run's own results, so that the two cannot differ."""
    if folder and (folder / ALLURE).is_dir():
        _copy(folder / ALLURE, into)
        return
    with tempfile.TemporaryDirectory() as scratch:  # the run's folder could not be written
        write_results(run, Path(scratch), plots=False)
        _copy(Path(scratch, ALLURE), into)


def add_error(into: Path, message: str) -> None:
    """Add one broken result, for a session that ended in an error and has no verdict."""
    now_ms = round(1000 * time.time())
    result = model2.TestResult(
        uuid=str(uuid.uuid4()),
        name="No verdict",
        fullName="rig.verdict",
        status=model2.Status.BROKEN,
        statusDetails=model2.StatusDetails(message=message),
        start=now_ms,
        stop=now_ms,
    )
    AllureFileLogger(str(into)).report_result(result)


def _copy(results: Path, into: Path) -> None:
    into.mkdir(parents=True, exist_ok=True)
    for path in results.iterdir():
        target = into / path.name
        if path.name == CATEGORIES and target.exists():
            _merge_categories(path, target)
        elif path.name == ENVIRONMENT and target.exists():
            _merge_environment(path, target)
        elif path.is_file():  # the trends stay behind, as a CI server keeps its own
            shutil.copyfile(path, target)


def _merge_categories(ours: Path, theirs: Path) -> None:
    """Add the categories that the file lacks. One that cannot be read is left as it is."""
    with suppress(ValueError, TypeError, KeyError):
        categories = json.loads(theirs.read_bytes())
        names = {category["name"] for category in categories}
        new = [one for one in json.loads(ours.read_bytes()) if one["name"] not in names]
        theirs.write_text(json.dumps([*categories, *new]))


def _merge_environment(ours: Path, theirs: Path) -> None:
    """Replace the facts of an earlier run, and keep the user's own."""
    lines = ours.read_bytes().splitlines()
    keys = {line.partition(b"=")[0] for line in lines} | {b"Cause"}
    kept = [
        line for line in theirs.read_bytes().splitlines() if line.partition(b"=")[0] not in keys
    ]
    theirs.write_bytes(b"".join(line + b"\n" for line in (*lines, *kept)))

from datetime import UTC, datetime

import pytest

from rig.results.folder import begin, load_run
from rig.results.verdicts import CauseKind
from rig.system.files import safe_name
from tests.helpers import RELEASED


@pytest.mark.parametrize(
    ("text", "name"),
    [("..", "_"), ("../a", "_a"), ("C:\\x", "C__x"), ("nul", "_nul"), ("Ł-1", "Ł-1")],
)
def test_a_serial_number_is_one_path_component(text, name):
    assert safe_name(text) == name


def test_two_runs_in_one_second_get_a_folder_each(tmp_path):
    run = load_run(RELEASED / "run")
    run.started = datetime(2027, 1, 2, 3, 4, 5, tzinfo=UTC)
    names = [begin(tmp_path, run).name for _ in range(2)]
    assert names == ["20270102T030405Z-production", "20270102T030405.2Z-production"]


@pytest.mark.parametrize(
    ("name", "of_run", "of_tests"),
    [
        ("run", None, {None}),
        ("run-swapped-leads", CauseKind.LIMIT, {None, CauseKind.LIMIT}),
        (
            "run-stuck-relay",
            CauseKind.SIGNAL_PATH,
            {None, CauseKind.SIGNAL_PATH, CauseKind.NOT_RUN},
        ),
    ],
)
def test_a_record_with_no_kinds_of_cause_is_given_them(name, of_run, of_tests):
    run = load_run(RELEASED / name)
    assert run.cause_kind == of_run
    assert {test.cause_kind for test in run.tests} == of_tests

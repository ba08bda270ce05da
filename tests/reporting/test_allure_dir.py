"""Adding a run to a folder of Allure results that is not its own."""

from rig.reporting import allure_dir
from rig.results.folder import load_run
from tests.helpers import RELEASED


def test_alluredir_keeps_the_users_own_categories_and_facts(tmp_path):
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "categories.json").write_text('[{"name": "Known"}]')
    (theirs / "environment.properties").write_text("Line=2\nCause=earlier\n")
    allure_dir.add_run(theirs, load_run(RELEASED / "run"), None)
    assert '"Known"' in (theirs / "categories.json").read_text()
    assert '"Bench error"' in (theirs / "categories.json").read_text()
    facts = (theirs / "environment.properties").read_text("utf-8")
    assert "Line=2" in facts
    assert "Verdict=PASS" in facts
    assert "earlier" not in facts

import os
import shutil
from contextlib import closing

import pytest
from hypothesis import settings

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("RIG_HISTORY", None)
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.helpers")


@pytest.fixture
def sim(tmp_path):
    """A healthy simulated bench that the test can look inside."""
    from tests.helpers import serving

    with serving(tmp_path) as bench:
        yield bench


@pytest.fixture
def stored(tmp_path):
    """A copy of a passing production run of the first release."""
    from tests.helpers import RELEASED

    return shutil.copytree(RELEASED / "run", tmp_path / "run [1]")


@pytest.fixture(scope="session")
def passed(tmp_path_factory):
    """One passing production run. Copy its folder before changing anything."""
    from tests.helpers import run_once

    return run_once(tmp_path_factory.mktemp("passed"), seed=7)[0]


@pytest.fixture(scope="session")
def postgres():
    from tests.helpers import needs
    from tests.histories import Postgres, postgres_programs

    needs(postgres_programs(), "PostgreSQL is not installed")
    with closing(Postgres()) as server:
        yield server

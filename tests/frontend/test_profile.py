"""Profile files, as people get them right and wrong."""

import pytest

from rig.errors import InputError
from rig.frontend.profile import load_profile
from tests.helpers import ROOT, edit, save_examples


@pytest.fixture
def board(tmp_path):
    """The example profile in docs/front-ends.md."""
    save_examples(tmp_path, ROOT / "docs/front-ends.md")
    return tmp_path / "board.toml"


def test_a_misspelt_key_is_refused_with_the_right_one(board):
    edit(board, "zero_counts = 2048", "zero_count = 2048")
    with pytest.raises(InputError, match="did you mean 'zero_counts'"):
        load_profile(str(board))


@pytest.mark.parametrize(
    ("lead", "says"),
    [
        ('name = "II", plus = "LA", minus = "RA"', "two have the same name"),
        ('name = "I", plus = "LL", minus = "RA"', "two have the same plus"),
        ('name = "I", plus = "LA", minus = "LL"', "both a plus and a minus"),
    ],
)
def test_channels_that_clash_are_refused(board, lead, says):
    edit(board, "channels = [", f"channels = [{{ {lead} }}, ")
    with pytest.raises(InputError, match=says):
        load_profile(str(board))


def test_a_profiles_own_limit_is_laid_over_the_default(board):
    limit = load_profile(str(board)).limits["gain_error"]
    assert limit["high"] == 3
    assert limit["source"] == "board.toml"
    assert limit["cause"] == "the front end's gain, or its profile's"

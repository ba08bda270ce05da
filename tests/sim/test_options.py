"""Choosing the models, seed and speed of a simulated bench."""

import math

import pytest

from rig.errors import InputError
from rig.sim.options import MODELS, SimOptions


@pytest.mark.parametrize("kind", MODELS)
def test_the_first_model_of_a_kind_is_the_default(kind):
    assert SimOptions().model(kind) == MODELS[kind][0]


def test_the_last_model_named_wins_in_any_case():
    options = SimOptions(models=("sdg1032x", "DG1032Z", "34401a"))
    assert options.model("generator") == "dg1032z"
    assert options.model("meter") == "34401a"


def test_only_some_units_have_a_built_in_profile():
    assert SimOptions(models=("epic",)).profile == "epic"
    assert SimOptions(models=("serial-lines",)).profile is None


@pytest.mark.parametrize(
    ("choice", "option"),
    [
        ({"models": ("33999z",)}, "--model"),
        ({"faults": ("gremlins",)}, "--fault"),
        ({"seed": -1}, "--seed"),
        ({"seed": 2**32}, "--seed"),
        ({"speed": 0.4}, "--speed"),
        ({"speed": math.nan}, "--speed"),
    ],
)
def test_a_bad_choice_is_refused_by_its_option_name(choice, option):
    with pytest.raises(InputError, match=option):
        SimOptions(**choice)

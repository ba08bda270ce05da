"""The schemas that are published under docs/schemas."""

import pytest

from rig.cli.schemas import MODELS, schema_text
from tests.helpers import ROOT


@pytest.mark.parametrize("name", MODELS)
def test_published_schemas_are_current(name):
    published = (ROOT / f"docs/schemas/{name}.schema.json").read_text("utf-8")
    assert published == schema_text(name)

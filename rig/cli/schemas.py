"""The JSON Schema of each file format. `make schemas` publishes them under docs/schemas."""

import json
from typing import Any

from pydantic import BaseModel

from rig.bench.file import BenchFile
from rig.frontend.profile import Profile
from rig.results.calibration import Calibration
from rig.results.folder import Figures
from rig.results.plan import Plan
from rig.results.record import Run
from rig.results.tape import Observations

#: The files that the rig writes. A reader of these must pass over keys that it does not know.
_RECORDS: dict[str, type[BaseModel]] = {
    "run": Run,
    "calibration": Calibration,
    "observations": Observations,
    "figures": Figures,
}
MODELS: dict[str, type[BaseModel]] = {
    **_RECORDS,
    "bench": BenchFile,
    "plan": Plan,
    "profile": Profile,
}


def schema_text(name: str) -> str:
    """The schema of one format, as it is published."""
    schema: dict[str, Any] = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema |= MODELS[name].model_json_schema()
    if name in _RECORDS:
        for table in schema.get("$defs", {}).values():
            if table.get("additionalProperties") is False:
                del table["additionalProperties"]
    return json.dumps(schema, indent=1) + "\n"

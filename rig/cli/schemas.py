"""The JSON Schema of each file format. `make schemas` publishes them under docs/schemas."""

import json

from pydantic import BaseModel

from rig.bench.file import BenchFile
from rig.frontend.profile import Profile
from rig.results.calibration import Calibration
from rig.results.folder import Figures
from rig.results.plan import Plan
from rig.results.record import Run
from rig.results.tape import Observations

MODELS: dict[str, type[BaseModel]] = {
    "run": Run,
    "calibration": Calibration,
    "observations": Observations,
    "figures": Figures,
    "bench": BenchFile,
    "plan": Plan,
    "profile": Profile,
}


def schema_text(name: str) -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | MODELS[name].model_json_schema(), indent=1) + "\n"

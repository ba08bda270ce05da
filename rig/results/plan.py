"""Plan files: which procedures to run, at which settings, against which limits."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, Field

from rig.ecg.synthesis import Heartbeat
from rig.errors import InputError
from rig.results.limits import Limit, Rule
from rig.system.config import Strict, did_you_mean, read_toml, validate

_MAX_EXTENDS = 8


def _no_repeats(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("has an entry twice")
    return values


def _a_threshold(percent: float) -> float:
    if percent not in (95, 92.5, 90, 87.5, 85, 80, 75, 70):
        raise ValueError("should be 95, 92.5, 90, 87.5, 85, 80, 75 or 70")
    return percent


def _a_pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return text


T = TypeVar("T")
Distinct = Annotated[list[T], Field(min_length=1), AfterValidator(_no_repeats)]
Gain = Literal[1, 2, 3, 4, 6, 8, 12]
Current = Literal[6, 22, 6000, 22000]
Threshold = Annotated[float, AfterValidator(_a_threshold)]


class Settings(Strict):
    gains: Distinct[Gain] = [4]
    sine_hz: float = Field(10.0, ge=3, le=40)
    sine_mv_pp: float = Field(2.0, ge=0.5, le=10)
    capture_s: float = Field(1.0, ge=0.5, le=60)
    thresholds_pct: Distinct[Threshold] = [90.0]
    sweep_current_na: Literal[6, 22] = 22
    sweep_resolution_mv: float = Field(3.0, ge=0.5, le=20)
    currents_na: Distinct[Current] = [22]
    stream_s: float = Field(5.0, ge=1, le=3600)
    restarts: int = Field(10, ge=1, le=1000)
    soak_s: float = Field(30.0, ge=1, le=7 * 86400)
    data_rates_sps: Distinct[Literal[125, 250, 500, 1000, 2000, 4000, 8000]] = [1000]
    stream_hz: float = Field(512.0, ge=400, le=2048)
    amplitudes_mv_pp: Distinct[Annotated[float, Field(ge=0.02, le=19.9)]] = [0.05, 0.5, 2, 5, 10]
    common_mode_hz: float = Field(50.0, ge=40, le=130)
    multi_tone: bool = True
    beats: Distinct[Heartbeat] = [Heartbeat()]


class Plan(Strict):
    format: Literal[1] = 1
    name: str = Field(pattern=r"^[\w.+-]{1,48}$")
    description: str = ""
    procedures: Distinct[str]
    procedure_folders: list[str] = Field([], description="of your own, from the plan file's")
    optional: list[str] = Field([], description="may go unrun on a jig that lacks their network")
    notice: str = Field("", description="shown with every result")
    serial_pattern: Annotated[str, AfterValidator(_a_pattern)] = ".+"
    calibrates: bool = False
    decision_rule: Rule = "guard-band"
    settings: Settings = Settings()
    limits: dict[str, Limit] = {}

    def refusal_of(self, serial: str) -> str | None:
        if not (0 < len(serial) <= 100 and serial.isprintable()):
            return "A serial number has 1 to 100 printable characters."
        if not re.fullmatch(self.serial_pattern, serial):
            return (
                f"'{serial}' does not match the plan's pattern for serial numbers, "
                f"{self.serial_pattern}"
            )
        return None

    def rule_for(self, name: str, *, has_meter: bool) -> Rule:
        limit = self.limits[name]
        fallback = None if has_meter else limit.rule_without_meter
        return fallback or limit.rule or self.decision_rule


def built_in_folder() -> Path:
    spec = find_spec("rig.testplans")
    assert spec
    assert spec.origin
    return Path(spec.origin).parent


def built_in_names() -> list[str]:
    return sorted(path.stem for path in built_in_folder().glob("*.toml") if path.stem != "limits")


def plan_path(name: str, beside: Path | None = None) -> Path:
    if name in built_in_names() or (beside and name == "limits"):
        return built_in_folder() / f"{name}.toml"
    path = (beside or Path()) / name
    if not path.suffix and not path.is_file():
        raise InputError(f"No plan is named '{name}'{did_you_mean(name, built_in_names())}")
    return path


def load_plan(name: str) -> Plan:
    """A built-in plan by name, or a TOML file."""
    path = plan_path(name)
    return validate(Plan, {"name": _stem(path)} | _with_parents(path, _MAX_EXTENDS), path)


def with_limits(plan: Plan, limits: dict[str, dict[str, Any]], where: str) -> Plan:
    """A front end's `limits` replace the built-in ones unless the plan has changed them."""
    built_in = {
        name: Limit(**limit)
        for name, limit in read_toml(built_in_folder() / "limits.toml")["limits"].items()
    }
    data = plan.model_dump()
    for name, changes in limits.items():
        if name not in plan.limits and "unit" not in changes:
            raise InputError(
                f"{where}: limits.{name}: no such "
                f"measurement{did_you_mean(name, list(plan.limits))}"
            )
        if plan.limits.get(name) == built_in.get(name):
            data["limits"][name] = data["limits"].get(name, {}) | changes
    data["settings"]["gains"], data["settings"]["data_rates_sps"] = [1], [1000]  # nothing to sweep
    return validate(Plan, data, where)


def _stem(path: Path) -> str:
    return "".join(c if c.isalnum() or c in "._+-" else "_" for c in path.stem)[:48]


def _with_parents(path: Path, depth: int) -> dict[str, Any]:
    data = read_toml(path)
    if isinstance(names := data.get("procedure_folders"), list):
        data["procedure_folders"] = folders = [
            str((path.parent / str(name)).resolve()) for name in names
        ]
        if missing := [folder for folder in folders if not Path(folder).is_dir()]:
            raise InputError(f"{path}: procedure_folders: no such folder: {missing[0]}")
    if (parent := data.pop("extends", None)) is None:
        return data
    if not isinstance(parent, str) or not depth:
        raise InputError(f"{path}: extends: name one plan, and none that leads back to this one")
    try:
        parent_path = plan_path(parent, path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    base = _with_parents(parent_path, depth - 1)
    base.pop("name", None)  # a run under changed limits must not pass for the original plan
    if isinstance(limits := data.get("limits"), dict):
        known = base.get("limits", {})
        for name, limit in limits.items():
            if not isinstance(limit, dict):
                continue
            if name not in known and "unit" not in limit:
                raise InputError(
                    f"{path}: limits.{name}: no such measurement{did_you_mean(name, list(known))}"
                )
            if limit.keys() & {"low", "high"}:
                limit.setdefault("source", path.name)
    return _merged(base, data)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merged(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }

"""Plan files: which procedures to run, at which settings, against which limits."""

import difflib
import json
import math
import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, TypeVar, get_args

from pydantic import AfterValidator, Field

from rig.ecg.synthesis import Heartbeat
from rig.errors import InputError
from rig.results.limits import Limit, Pattern, Rule
from rig.system.config import Strict, did_you_mean, read_toml, validate

#: What a plan extends to get the built-in limits and nothing else.
BUILT_IN_LIMITS = "limits"
_MAX_EXTENDS = 8
_MAX_SERIAL_CHARACTERS = 100


def _no_repeats(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("has an entry twice")
    return values


def _a_threshold(percent: float) -> float:
    if percent not in (95, 92.5, 90, 87.5, 85, 80, 75, 70):
        raise ValueError("should be 95, 92.5, 90, 87.5, 85, 80, 75 or 70")
    return percent


class OwnSettings(dict[str, Any]):
    """A plan's [settings.own], for the user's own procedures."""

    def __missing__(self, key: str) -> NoReturn:
        raise InputError(f"The plan has no settings.own.{key}{did_you_mean(key, list(self))}")


def _own_settings(table: dict[str, Any]) -> OwnSettings:
    """Refuse what the run's record could not hold."""
    for key, value in table.items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError(
                f"'{key}' should be a finite number, a text, true or false, or a list or a table "
                "of those"
            ) from None
    return OwnSettings(table)


T = TypeVar("T")
Distinct = Annotated[list[T], Field(min_length=1), AfterValidator(_no_repeats)]
Gain = Literal[1, 2, 3, 4, 6, 8, 12]
Current = Literal[6, 22, 6000, 22000]
Threshold = Annotated[float, AfterValidator(_a_threshold)]
DataRate = Literal[125, 250, 500, 1000, 2000, 4000, 8000]


@dataclass(frozen=True)
class Sweep:
    """Marks a list in the settings. A procedure that takes `argument` runs for each value in it."""

    argument: str
    #: How a value reads in a test's title and in a measurement's condition.
    wording: str
    #: For a setting of the Shimmer's chips: the one value that stands in on another front end.
    on_other_front_ends: int | None = None


class Settings(Strict):
    """A plan's [settings]. Sweeps that a procedure combines are named in this order."""

    gains: Annotated[Distinct[Gain], Sweep("pga", "gain {}", on_other_front_ends=1)] = [4]
    sine_hz: float = Field(10.0, ge=3, le=40)
    sine_mv_pp: float = Field(2.0, ge=0.5, le=10)
    capture_s: float = Field(1.0, ge=0.5, le=60)
    thresholds_pct: Annotated[Distinct[Threshold], Sweep("threshold_pct", "{:g} %")] = [90.0]
    sweep_current_na: Literal[6, 22] = 22
    sweep_resolution_mv: float = Field(3.0, ge=0.5, le=20)
    currents_na: Annotated[Distinct[Current], Sweep("current_na", "{} nA")] = [22]
    stream_s: float = Field(5.0, ge=1, le=3600)
    restarts: int = Field(10, ge=1, le=1000)
    soak_s: float = Field(30.0, ge=1, le=7 * 86400)
    beats: Annotated[Distinct[Heartbeat], Sweep("beat", "{}")] = [Heartbeat()]
    data_rates_sps: Annotated[
        Distinct[DataRate], Sweep("rate_sps", "{} SPS", on_other_front_ends=1000)
    ] = [1000]
    stream_hz: float = Field(512.0, ge=400, le=2048)
    amplitudes_mv_pp: Distinct[Annotated[float, Field(ge=0.02, le=19.9)]] = [0.05, 0.5, 2, 5, 10]
    common_mode_hz: float = Field(50.0, ge=40, le=130)
    unit_to_earth_pf: float = Field(6.0, ge=1, le=1000)
    multi_tone: bool = True
    own: Annotated[dict[str, Any], AfterValidator(_own_settings)] = Field(
        default_factory=OwnSettings, exclude_if=lambda table: not table
    )

    @classmethod
    def sweeps(cls) -> dict[str, Sweep]:
        """The settings that are swept, by name."""
        found = {}
        for name, field in cls.model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, Sweep):
                    found[name] = mark
        return found


class Plan(Strict):
    """A plan file, with everything that it extends merged in."""

    format: Literal[1] = 1
    name: str = Field(pattern=r"^[\w.+-]{1,48}$")
    description: str = ""
    procedures: Distinct[str]
    procedure_folders: list[str] = Field([], description="of your own, from the plan file's")
    optional: list[str] = Field([], description="may go unrun on a jig that lacks their network")
    notice: str = Field("", description="shown with every result")
    serial_pattern: Pattern = ".+"
    calibrates: bool = False
    calibrates_offsets: bool = Field(False, description="with nominal gains, unless `calibrates`")
    decision_rule: Rule = Rule.GUARD_BAND
    settings: Settings = Settings()
    limits: dict[str, Limit] = {}

    def refusal_of(self, serial: str) -> str | None:
        """Why this serial number is not accepted, if it is not."""
        if not (0 < len(serial) <= _MAX_SERIAL_CHARACTERS and serial.isprintable()):
            return f"A serial number has 1 to {_MAX_SERIAL_CHARACTERS} printable characters."
        if not re.fullmatch(self.serial_pattern, serial):
            return (
                f"'{serial}' does not match the plan's pattern for serial numbers, "
                f"{self.serial_pattern}"
            )
        return None

    def spike_limit_mv(self, pga: int) -> float:
        """The largest spike that the plan allows at this gain, or else at its lowest gain."""
        limit = self.limits.get("spikes")
        if limit is None:
            return math.inf
        for gain in (pga, *get_args(Gain)):
            _, most_uv = limit.bounds(gain)
            if most_uv is not None:
                return most_uv / 1000
        return math.inf

    def rule_for(self, name: str, *, has_meter: bool) -> Rule:
        """The decision rule by which the measurement `name` is judged."""
        limit = self.limits[name]
        if limit.rule_without_meter and not has_meter:
            return limit.rule_without_meter
        return limit.rule or self.decision_rule


def built_in_folder() -> Path:
    """Where the built-in plans and procedures are."""
    return Path(str(files("rig.testplans")))


def built_in_names() -> list[str]:
    names = [path.stem for path in built_in_folder().glob("*.toml")]
    return sorted(name for name in names if name != BUILT_IN_LIMITS)


def built_in_limits() -> dict[str, Limit]:
    tables = read_toml(built_in_folder() / f"{BUILT_IN_LIMITS}.toml")["limits"]
    return {name: Limit(**table) for name, table in tables.items()}


def is_built_in(path: Path) -> bool:
    """Whether this is the file of a plan that comes with the rig, each of which names itself."""
    in_the_folder = path.resolve().parent == built_in_folder().resolve()
    return in_the_folder and read_toml(path).get("name") == path.stem


def built_in_ancestor(path: Path) -> str:
    """The first built-in plan that a valid plan file leads back to, or else BUILT_IN_LIMITS."""
    for _ in range(_MAX_EXTENDS):
        parent = read_toml(path).get("extends")
        if parent is None:
            break
        path = plan_path(parent, path.parent)
        if is_built_in(path):
            return path.stem
    return BUILT_IN_LIMITS


def plan_path(name: str, beside: Path | None = None) -> Path:
    """The file of a built-in plan, or of one named from the folder `beside`."""
    if name in built_in_names() or (beside and name == BUILT_IN_LIMITS):
        return built_in_folder() / f"{name}.toml"
    path = (beside or Path()) / name
    if not path.suffix and not path.is_file():
        raise InputError(f"No plan is named '{name}'{did_you_mean(name, built_in_names())}")
    return path


def load_plan(name: str) -> Plan:
    """Load a built-in plan by its name, or a TOML file. A run takes its plan from `choose_plan`."""
    path = plan_path(name)
    default_name = re.sub(r"[^\w.+-]", "_", path.stem)[:48]
    data = {"name": default_name} | _read_with_parents(path, _MAX_EXTENDS)
    _refuse_stray_settings(data.get("settings"), path)
    return validate(Plan, data, path)


def _refuse_stray_settings(settings: object, path: Path) -> None:
    """Say where a setting belongs that is like none of the rig's. Validation names the rest."""
    if not isinstance(settings, dict):
        return
    for key in settings:
        if not difflib.get_close_matches(key.lower(), Settings.model_fields):
            raise InputError(
                f"{path}: settings.{key}: unknown key; a setting for a procedure of your own goes "
                "under [settings.own]"
            )


def for_front_end(plan: Plan, limits: dict[str, dict[str, Any]], where: str) -> Plan:
    """The plan as it applies to another front end, whose profile has these `limits`.

    They replace the built-in limits, but not one that the plan has changed.
    """
    built_in = built_in_limits()
    data = plan.model_dump()
    for name, changes in limits.items():
        _require_known_measurement(name, changes, list(plan.limits), where)
        if name not in plan.limits and name not in built_in:
            data["limits"][name] = changes
        elif name in built_in and plan.limits.get(name) == built_in[name]:
            data["limits"][name] |= changes
    for setting, sweep in Settings.sweeps().items():
        if sweep.on_other_front_ends is not None:
            data["settings"][setting] = [sweep.on_other_front_ends]
    return validate(Plan, data, where)


def _require_known_measurement(
    name: str, limit: dict[str, Any], known: list[str], where: Path | str
) -> None:
    """A new number must state its unit, so one that does not is probably misspelt."""
    if name not in known and not limit.keys() & {"unit", "equals", "matches"}:
        raise InputError(f"{where}: limits.{name}: no such measurement{did_you_mean(name, known)}")


def _read_with_parents(path: Path, depth: int) -> dict[str, Any]:
    """A plan file's tables, over those of the plans that it extends, `depth` deep at most."""
    data = read_toml(path)
    if isinstance(data.get("procedure_folders"), list):
        data["procedure_folders"] = _resolved_folders(data["procedure_folders"], path)
    parent = data.pop("extends", None)
    if parent is None:
        return data
    if not isinstance(parent, str) or not depth:
        raise InputError(f"{path}: extends: name one plan, and none that leads back to this one")
    try:
        parent_path = plan_path(parent, path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    base = _read_with_parents(parent_path, depth - 1)
    base.pop("name", None)  # a run under changed limits must not pass for the original plan
    if isinstance(data.get("limits"), dict):
        _check_changed_limits(data["limits"], list(base.get("limits", {})), path)
    return _merged(base, data)


def _resolved_folders(names: list[Any], path: Path) -> list[str]:
    folders = []
    for name in names:
        folder = (path.parent / str(name)).resolve()
        if not folder.is_dir():
            raise InputError(f"{path}: procedure_folders: no such folder: {folder}")
        folders.append(str(folder))
    return folders


def _check_changed_limits(limits: dict[str, Any], known: list[str], path: Path) -> None:
    """Refuse a misspelt name, and make this file the source of each bound that it changes."""
    for name, limit in limits.items():
        if not isinstance(limit, dict):
            continue  # validation will name it
        _require_known_measurement(name, limit, known, path)
        if limit.keys() & {"low", "high", "equals", "matches"}:
            limit.setdefault("source", path.name)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
        else:
            merged[key] = value
    return merged

"""TOML and JSON files, validated, with messages that name the file, the place and the cure."""

import difflib
import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from rig import __version__
from rig.errors import InputError
from rig.system.files import read_text

MAX_TOML_BYTES = 2**20
MAX_JSON_BYTES = 64 * 2**20
_MOST_PROBLEMS_SHOWN = 10

M = TypeVar("M", bound=BaseModel)


class Strict(BaseModel):
    """A table in a file that people edit: a misspelt key must not pass for a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, explaining the mistakes that people usually make in one."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(_explain_toml(path, text, str(error))) from None
    _refuse_mangled_paths(path, text)
    return data


def read_json(path: Path, model: type[M], kind: str) -> M:
    """Read a JSON record that the rig wrote. `kind` is what to call it in a message."""
    try:
        data = json.loads(read_text(path, MAX_JSON_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a {kind}: {error.msg}") from None
    except (RecursionError, ValueError):
        data = None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path}: not a {kind}: it has no 'format'")
    return validate_record(model, data, path)


def validate(model: type[M], data: dict[str, Any], path: Path | str) -> M:
    """Check what a person wrote. An unknown key is refused, as it is probably misspelt."""
    return _validate(model, data, path, extra=None)


def validate_record(model: type[M], data: dict[str, Any], path: Path | str) -> M:
    """Check what the rig wrote. An unknown key is passed over, as a later release may add keys."""
    return _validate(model, data, path, extra="ignore")


def _validate(
    model: type[M], data: dict[str, Any], path: Path | str, extra: Literal["ignore"] | None
) -> M:
    _refuse_newer_format(model, data, str(path))
    try:
        return model.model_validate(data, extra=extra)
    except ValidationError as error:
        problems = error.errors()[:_MOST_PROBLEMS_SHOWN]
        lines = [f"{path}: {_explain_problem(model, problem)}" for problem in problems]
        raise InputError("\n".join(lines)) from None


def _refuse_newer_format(model: type[BaseModel], data: dict[str, Any], where: str) -> None:
    """Refuse a file, or a table in it such as a run's plan, whose format number is too high."""
    found = data.get("format")
    if "format" in model.model_fields and isinstance(found, int):
        known = model.model_fields["format"].default
        if found > known:
            raise InputError(
                f"{where}: format {found} needs a newer release of ecg-rig. This is {__version__}, "
                f"which reads up to format {known}; upgrade ecg-rig on this computer."
            )
    for key, value in data.items():
        table = _table_at(model, key)
        if table and isinstance(value, dict):
            _refuse_newer_format(table, value, f"{where}: {key}")


def _explain_problem(model: type[BaseModel], problem: ErrorDetails) -> str:
    place = [str(part) for part in problem["loc"]]
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        cause = "unknown key" + did_you_mean(place[-1], _keys_at(model, place[:-1]))
    elif problem["type"] == "missing":
        cause = "missing"
    elif isinstance(problem["input"], str | int | float):
        cause += f" (found {problem['input']!r:.60})"
    if not place:
        return cause
    return f"{'.'.join(place)}: {cause}"


def did_you_mean(word: str, choices: Sequence[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"; did you mean '{close[0]}'?"
    if choices:
        return f"; known: {', '.join(choices)}"
    return ""


def _keys_at(model: type[BaseModel], place: Sequence[str]) -> list[str]:
    for key in place:
        model = _table_at(model, key) or model
    return list(model.model_fields)


def _table_at(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    """The model of the table that `key` holds, if it holds one."""
    field = model.model_fields.get(key)
    if field is None:
        return None
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _explain_toml(path: Path, text: str, error: str) -> str:
    lines = text.split("\n")
    at = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", error)
    if not at:
        return f"{path}: not valid TOML: {error}"
    number = int(at[1] or len(text.rstrip("\n").split("\n")))
    line = lines[number - 1].strip()[:200]
    cause = f"not valid TOML: {error[: at.start()]}"
    if re.search(r'"[^"]*\\', line):
        cause = _backslash_cure(line)
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        cause = "a decimal comma; write " + re.sub(r"(\d),(\d)", r"\1.\2", line)
    elif re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        cause = 'curly quotes; use straight ones (")'
    elif bare := re.fullmatch(r"([\w.-]+)\s*=\s*([A-Za-z/][^\s\"'#]*)", line):
        cause = f'text needs quotes; write {bare[1]} = "{bare[2]}"'
    return f"{path}, line {number}: {cause}\n    {line}"


def _backslash_cure(line: str) -> str:
    cured = line.replace('"', "'")
    return f"a backslash inside double quotes starts an escape; use single quotes: {cured}"


def _refuse_mangled_paths(path: Path, text: str) -> None:
    """Catch "C:\\temp\\new", which is valid TOML but holds a tab and a line feed."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r'[^#\']*"(?:[A-Za-z]:|\.\.?)\\[btnfr]', line):
            raise InputError(f"{path}, line {number}: {_backslash_cure(line.strip())}")

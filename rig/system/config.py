"""TOML and JSON files, validated, with messages that name the file, the place and the cure."""

import difflib
import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from rig.errors import InputError
from rig.system.files import read_text

MAX_TOML_BYTES = 2**20
MAX_JSON_BYTES = 64 * 2**20

M = TypeVar("M", bound=BaseModel)


class Strict(BaseModel):
    """A table in a file that people edit: a misspelt key must not pass for a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(_explain_toml(path, text, str(error))) from None
    _refuse_mangled_paths(path, text)
    return data


def read_json(path: Path, model: type[M], kind: str) -> M:
    """A JSON file that the rig wrote; `kind` is what to call it in a message."""
    try:
        data = json.loads(read_text(path, MAX_JSON_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a {kind}: {error.msg}") from None
    except (RecursionError, ValueError):
        data = None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path}: not a {kind}: it has no 'format'")
    return validate(model, data, path)


def validate(model: type[M], data: dict[str, Any], path: Path | str) -> M:
    known = model.model_fields["format"].default if "format" in model.model_fields else None
    if known and isinstance(data.get("format"), int) and data["format"] > known:
        raise InputError(f"{path}: format {data['format']} needs a newer release of ecg-rig")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = []
        for problem in error.errors()[:10]:
            place = [str(part) for part in problem["loc"]]
            cause = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                cause = "unknown key" + did_you_mean(place[-1], _keys_at(model, place[:-1]))
            elif problem["type"] == "missing":
                cause = "missing"
            elif isinstance(problem["input"], str | int | float):
                cause += f" (found {problem['input']!r:.60})"
            lines.append(": ".join(filter(None, [str(path), ".".join(place), cause])))
        raise InputError("\n".join(lines)) from None


def did_you_mean(word: str, choices: Sequence[str]) -> str:
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"; did you mean '{close[0]}'?"
    return f"; known: {', '.join(choices)}" if choices else ""


def _keys_at(model: type[BaseModel], place: Sequence[str]) -> list[str]:
    for part in place:
        if field := model.model_fields.get(part):
            kinds = (field.annotation, *get_args(field.annotation))
            tables = [k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)]
            model = tables[0] if tables else model
    return list(model.model_fields)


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

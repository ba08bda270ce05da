"""What in a plan can change a verdict: its fingerprint, and how two plans differ in it."""

import hashlib
import json
import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rig.results.plan import Plan, Settings, built_in_folder

#: What a changed decision rule is called among the names of the changed limits.
DECISION_RULE = "decision_rule"
_DIGITS = 8
_PROCEDURE = re.compile(r"^def test_(\w+)", re.MULTILINE)
_QUOTED_WORD = re.compile(r'"(\w+)"')


class _ProcedureFile(NamedTuple):
    """A file of built-in procedures. The quantities that they record are among its quoted words."""

    path: Path
    procedures: set[str]
    quoted_words: set[str]


def fingerprint_of(plan: Plan) -> str:
    """Eight hex digits, which are the same for any two plans that judge alike."""
    limits = {}
    for name in limits_that_count(plan):
        if terms := _terms_of_limit(plan, name):
            limits[name] = terms
    everything = {
        "procedures": plan.procedures,
        "optional": _optional(plan),
        # Without the defaults, so that a release can add a setting and change no fingerprint.
        "settings": plan.settings.model_dump(mode="json", exclude_defaults=True),
        "decision_rule": plan.decision_rule,
        "limits": limits,
    }
    return hashlib.sha256(json.dumps(everything, sort_keys=True).encode()).hexdigest()[:_DIGITS]


def differences(plan: Plan, base: Plan) -> list[str]:
    """A few words for each way in which `plan` judges otherwise than `base`."""
    found = changed_limits(plan, base)
    found += [f"{name} left out" for name in base.procedures if name not in plan.procedures]
    found += [f"{name} added" for name in plan.procedures if name not in base.procedures]
    if plan.procedures != base.procedures and set(plan.procedures) == set(base.procedures):
        found.append("order of procedures")
    if _optional(plan) != _optional(base):
        found.append("optional")
    for name in Settings.model_fields:
        if getattr(plan.settings, name) != getattr(base.settings, name):
            found.append(f"settings.{name}")
    return found


def changed_limits(plan: Plan, base: Plan) -> list[str]:
    """The limits, and the decision rule, by which `plan` judges otherwise than `base`."""
    found = []
    if plan.decision_rule != base.decision_rule:
        found.append(DECISION_RULE)
    with_both = plan.model_copy(update={"limits": base.limits | plan.limits})
    for name in limits_that_count(with_both):
        if _terms_of_limit(plan, name) != _terms_of_limit(base, name):
            found.append(name)
    return found


def limits_that_count(plan: Plan) -> list[str]:
    """The plan's limits, less those that only procedures outside the plan are judged by.

    Every built-in plan carries every built-in limit, so a limit for a new procedure would otherwise
    change them all. In doubt a limit counts, as they all do with a procedure of the user's own.
    """
    unplaced = set(plan.procedures)
    named_by_its_files: set[str] = set()
    named_by_others: set[str] = set()
    for file in _procedure_files():
        unplaced -= file.procedures
        if file.procedures.intersection(plan.procedures):
            named_by_its_files |= file.quoted_words
        else:
            named_by_others |= file.quoted_words
    if unplaced:
        return list(plan.limits)
    unused = named_by_others - named_by_its_files
    return [name for name in plan.limits if name not in unused]


def built_in_procedures() -> set[str]:
    """The names of the procedures that come with the rig."""
    return {name for file in _procedure_files() for name in file.procedures}


def files_of_procedures(names: Collection[str]) -> list[Path]:
    """The built-in files that hold any of these procedures."""
    return sorted(file.path for file in _procedure_files() if file.procedures.intersection(names))


@cache
def _procedure_files() -> list[_ProcedureFile]:
    """Read as text, since the history needs fingerprints and must not import procedures."""
    files = []
    for path in built_in_folder().glob("test_*.py"):
        text = path.read_text("utf-8")
        procedures = set(_PROCEDURE.findall(text))
        files.append(_ProcedureFile(path, procedures, set(_QUOTED_WORD.findall(text))))
    return files


def _optional(plan: Plan) -> list[str]:
    return sorted(set(plan.optional) & set(plan.procedures))


def _terms_of_limit(plan: Plan, name: str) -> dict[str, Any] | None:
    """What of a limit bears on a verdict, or None if the quantity is only recorded."""
    limit = plan.limits.get(name)
    if limit is None or not limit.judges:
        return None
    terms: dict[str, Any] = {
        "unit": limit.unit,
        "low": limit.low,
        "high": limit.high,
        "rule": limit.rule,
        "rule_without_meter": limit.rule_without_meter,
        "blame": limit.blame,
        "has_bench_cause": bool(limit.bench_cause),
    }
    if not limit.has_bounds:
        terms["equals"] = limit.equals
        terms["matches"] = limit.matches
    if limit.bench_cause:
        terms["bench_cause_from"] = limit.bench_cause_from
    return terms

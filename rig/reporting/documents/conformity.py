"""What a document says of each limit: the quantity's name, the rule, and what was shown."""

import re
from enum import StrEnum
from functools import cache

from rig.results.calibration import Calibration
from rig.results.limits import Limit, Rule, acceptance
from rig.results.plan import Plan, built_in_limits
from rig.results.record import AsFound, Measurement, Run
from rig.results.verdicts import Verdict

#: The measurements by which the coefficients are judged.
_COEFFICIENTS = ("gain_error", "offset")
_CODE_NAME = re.compile(r"\b[a-z]\w*_\w+")
#: What each rule means.
RULES = {
    Rule.GUARD_BAND: (
        "Rule guard-band: the value must lie within the limit less its uncertainty (ILAC-G8, "
        "w = U), so the chance of a wrong pass is under 2.5 %."
    ),
    Rule.SIMPLE: (
        "Rule simple (simple acceptance): the value must lie within the limit, and no uncertainty "
        "is allowed for. At the limit, the chance of a wrong pass is 50 %. Where no uncertainty is "
        "given, none was evaluated: that row is a functional check, not a calibration result."
    ),
    Rule.REJECT_ONLY: (
        "Rule reject-only: the value must lie within the limit plus its uncertainty. That shows no "
        "conformity, only that the value is not clearly out."
    ),
}


class Finding(StrEnum):
    """What one value shows."""

    PASS = "pass"
    NOT_REJECTED = "not rejected"
    TOO_NEAR = "fail: too near"
    FAIL = "fail"
    NOT_JUDGED = "not judged"


class Standing(StrEnum):
    """Where an error under the earlier coefficients lies, given its uncertainty."""

    WITHIN = "within"
    UNDECIDED = "undecided"
    OUTSIDE = "outside"


def finding_of(m: Measurement) -> Finding:
    if m.verdict == Verdict.ERROR:
        return Finding.NOT_JUDGED
    if m.verdict == Verdict.FAIL and m.is_in_guard_band:
        return Finding.TOO_NEAR
    if m.verdict == Verdict.FAIL:
        return Finding.FAIL
    if m.rule_applied == Rule.REJECT_ONLY:
        return Finding.NOT_REJECTED
    return Finding.PASS


def shows_conformity(calibration: Calibration) -> bool:
    """False if its gains or offsets were only not rejected, as on a bench with no meter."""
    return all(tolerance.rule != Rule.REJECT_ONLY for tolerance in calibration.tolerances)


def missed(run: Run) -> list[Measurement]:
    """Every value that failed the unit."""
    return [m for m in run.measurements if m.verdict == Verdict.FAIL]


def against_nominal(run: Run) -> list[Measurement]:
    """Every gain error and offset, for a failed unit that has no earlier calibration to go by."""
    if run.verdict != Verdict.FAIL or run.recalibration:
        return []
    return [m for name in _COEFFICIENTS for m in run.measurements if m.name == name]


def rules_explained(run: Run) -> list[str]:
    """What each rule means that was applied in the run."""
    applied = {m.rule_applied for m in run.measurements if m.judged}
    return [meaning for rule, meaning in RULES.items() if rule in applied]


def title_of(name: str, plan: Plan) -> str:
    """A quantity in plain words. The plan of an earlier release's run has no titles."""
    for limits in (plan.limits, _built_in_limits()):
        if name in limits and limits[name].title.strip():
            return limits[name].title
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def in_plain_words(text: str, plan: Plan) -> str:
    """A note, with the plan's code names for quantities and procedures spelt out."""

    def spelt_out(match: re.Match[str]) -> str:
        name = match[0]
        if name in plan.procedures or name in plan.limits:
            return f'"{title_of(name, plan)}"'
        return name

    return _CODE_NAME.sub(spelt_out, text)


def limit_with_unit(m: Measurement) -> str:
    if m.expected or not m.judged:
        return m.limit_text()
    return f"{m.limit_text()} {m.unit}".strip()


def limits_for(found: AsFound, run: Run) -> list[Measurement]:
    """The run's gain error and offset of that lead and setting, whose limits serve here too."""
    return [
        m
        for name in _COEFFICIENTS
        for m in run.measurements
        if (m.name, m.channel, m.pga) == (name, found.name, found.pga) and m.judged
    ]


def standing_of(found: AsFound, run: Run) -> Standing | None:
    """Whether the unit was still within its limits under its earlier coefficients."""
    errors = {
        "gain_error": (found.gain_error_pct, found.gain_uncertainty_pct),
        "offset": (found.offset_error_uv, found.offset_uncertainty_uv),
    }
    standings = [standing_against(*errors[m.name], m) for m in limits_for(found, run)]
    return max(standings, key=list(Standing).index, default=None)


def standing_against(error: float, uncertainty: float, limit: Measurement) -> Standing:
    """Where one error lies against the limits of a measurement."""
    least, most = acceptance(limit.low, limit.high, uncertainty, Rule.GUARD_BAND)
    if least <= error <= most:
        return Standing.WITHIN
    least, most = acceptance(limit.low, limit.high, uncertainty, Rule.REJECT_ONLY)
    if least <= error <= most:
        return Standing.UNDECIDED
    return Standing.OUTSIDE


@cache
def _built_in_limits() -> dict[str, Limit]:
    return built_in_limits()

"""The results in a Digital Calibration Certificate: coefficients, as-found errors, conformity."""

from xml.etree.ElementTree import Element

from rig.reporting.documents import conformity, statements
from rig.reporting.documents.conformity import Finding, Standing
from rig.reporting.documents.dcc_elements import add, add_named, add_quantity, add_words
from rig.reporting.terminal import worst_of_each
from rig.results.calibration import Calibration, Respiration
from rig.results.record import Measurement, Run, listed

#: The DCC's word for each finding.
_CONFORMITY = {
    Finding.PASS: "pass",
    Finding.NOT_REJECTED: "noFail",
    Finding.TOO_NEAR: "noPass",
    Finding.FAIL: "fail",
}
_STANDING = {Standing.WITHIN: "pass", Standing.UNDECIDED: "noPass", Standing.OUTSIDE: "fail"}
_NOMINAL_GAIN = "Nominal, and not measured. Its uncertainty is assumed."


def add_results(results: Element, run: Run, calibration: Calibration | None) -> None:
    """Fill the DCC's list of results."""
    if calibration:
        _add_coefficients(results, calibration)
    else:
        data = _add_result(results, "Why it failed", "", "rig_failure")
        for cause in run.causes:
            add_words(data, "text", cause)
    if calibration and calibration.respiration:
        _add_respiration(results, calibration.respiration)
    if run.recalibration:
        _add_as_found(results, run)
    shown = []
    for m in (*conformity.missed(run), *conformity.against_nominal(run), *worst_of_each(run)):
        if m not in shown:
            shown.append(m)
    if shown:
        description = "The worst value of each quantity, and every value that missed its limit."
        data = _add_result(results, "Conformity", description, "rig_conformity")
        for measurement in shown:
            _add_measurement(data, measurement, run)


def _add_result(results: Element, name: str, description: str, kind: str) -> Element:
    """Add a result, and return the element for its data."""
    return add(add_named(results, "result", name, description, kind=kind), "data")


def _add_channel(data: Element, lead: str, pga: int) -> Element:
    """Add the list for one lead at one gain setting, and return it."""
    channel = add_named(data, "list", f"{lead}, gain setting {pga}", kind="rig_channel")
    add_words(add_named(channel, "quantity", "Lead", kind="rig_lead"), "noQuantity", lead)
    add_quantity(channel, "Gain setting", pga, "", kind="rig_gainSetting")
    return channel


def _add_coefficients(results: Element, calibration: Calibration) -> None:
    data = _add_result(results, "Coefficients, as left", calibration.equation, "rig_coefficients")
    gain_kind = "basic_measuredValue rig_gain"
    gain_description = ""
    if calibration.offsets_only:
        gain_kind = "basic_nominalValue rig_gain"
        gain_description = _NOMINAL_GAIN
    for one in calibration.channels:
        channel = _add_channel(data, one.name, one.pga)
        add_quantity(
            channel,
            "Offset, in counts",
            one.offset_counts,
            "counts",
            one.offset_uncertainty,
            kind="basic_measuredValue rig_offsetCounts",
        )
        add_quantity(
            channel,
            "Gain",
            one.gain,
            "",
            one.gain_uncertainty,
            kind=gain_kind,
            description=gain_description,
        )
        if one.mv_per_count:
            add_quantity(channel, "One count", one.mv_per_count, "mV", kind="rig_mvPerCount")


def _add_respiration(results: Element, respiration: Respiration) -> None:
    add_quantity(
        _add_result(results, "Respiration", str(respiration), "rig_respiration"),
        "Sensitivity",
        respiration.uv_per_ohm,
        "µV/Ω",
        respiration.uv_per_ohm_uncertainty,
        kind="basic_measuredValue",
    )


def _add_as_found(results: Element, run: Run) -> None:
    name = "As found, under the earlier coefficients"
    data = _add_result(results, name, statements.AS_FOUND, "rig_asFound")
    for found in run.recalibration:
        channel = _add_channel(data, found.name, found.pga)
        errors = {
            "gain_error": ("Gain error", found.gain_error_pct, "%", found.gain_uncertainty_pct),
            "offset": ("Offset error", found.offset_error_uv, "µV", found.offset_uncertainty_uv),
        }
        limits = {m.name: m for m in conformity.limits_for(found, run)}
        for key, (words, error, unit, uncertainty) in errors.items():
            kind = "basic_measurementError"
            quantity = add_quantity(channel, words, error, unit, uncertainty, kind=kind)
            if key in limits:
                standing = conformity.standing_against(error, uncertainty, limits[key])
                judgement = _add_judgement(quantity)
                add(judgement, "conformity", _STANDING[standing])
                _add_limits(judgement, limits[key])


def _add_measurement(data: Element, m: Measurement, run: Run) -> None:
    name = conformity.title_of(m.name, run.plan)
    where = listed(m.channel, m.condition, m.point)
    if m.value is None or m.text is not None:
        quantity = add_named(data, "quantity", name, where)
        add_words(quantity, "noQuantity", m.value_text())
    else:
        quantity = add_quantity(data, name, m.value, m.unit, m.uncertainty, description=where)
    judgement = _add_judgement(quantity)
    limit = conformity.limit_with_unit(m)
    add_words(judgement, "declaration", f"Limit: {limit}. Rule: {m.rule_applied}.")
    if word := _CONFORMITY.get(conformity.finding_of(m)):
        add(judgement, "conformity", word)
    _add_limits(judgement, m)


def _add_judgement(quantity: Element) -> Element:
    return add(add(quantity, "measurementMetaData"), "metaData", kind="basic_conformity")


def _add_limits(judgement: Element, m: Measurement) -> None:
    if m.low is None and m.high is None:
        return
    data = add(judgement, "data")
    if m.low is not None:
        add_quantity(data, "Lower limit", m.low, m.unit, kind="basic_toleranceLimitLower")
    if m.high is not None:
        add_quantity(data, "Upper limit", m.high, m.unit, kind="basic_toleranceLimitUpper")

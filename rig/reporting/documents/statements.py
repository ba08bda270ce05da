"""The sentences of a certificate or an as-found report. The PDF and the DCC share them."""

from rig.reporting.documents.conformity import in_plain_words
from rig.reporting.documents.issuing import Issue
from rig.results.calibration import GAIN, Calibration, measured_at, temperature_of
from rig.results.identities import BenchIdentity, InstrumentIdentity
from rig.results.record import Run, document_number
from rig.results.rounding import two_digits
from rig.results.verdicts import Outcome

NOT_STATED = "not stated"
SIMULATED = "SIMULATED. No real unit was measured, and this is not a calibration."
NO_CALIBRATION = (
    "This is not a calibration certificate. The unit failed, no coefficients are issued, and any "
    "earlier calibration has lapsed."
)
PASSES_OF_A_FAILED_UNIT = "On a lead that has failed, a pass shows little: a dead one reads quiet."
UNCERTAINTY = "Uncertainties follow the GUM and are expanded with k = 2, for about 95 % coverage."
TRACEABILITY = "The results are traceable only as far as these instruments' own calibrations are."
SCOPE = (
    "The results apply only to this item, at the time and under the conditions stated. No "
    "accreditation is claimed. Reproduce this document only in full."
)
AS_FOUND = (
    "This is the error that a recording would have had today, if corrected by the earlier "
    "coefficients. The limits are those of the plan for gain error and offset. An error is within "
    "or outside them only if it is so by more than its uncertainty. Drift names what has moved by "
    "more than the two calibrations' combined uncertainty."
)
#: The roles whose own calibration a result may rest on. A jig's is that of its divider.
_CALIBRATED_ROLES = ("generator", "meter")
_EXAMPLE_CHANGE_C = 10


def title(calibration: Calibration | None) -> str:
    if calibration is None:
        return "As-found report"
    if calibration.offsets_only:
        return "Calibration certificate, offsets only"
    return "Calibration certificate"


def reprint(run: Run, issue: Issue) -> str | None:
    if issue.reprinted is None:
        return None
    return (
        f"REPRINT, made on {issue.reprinted}. It was first issued on {issue.first}, from the same "
        f"record (run {run.id})."
    )


def limits(run: Run) -> str:
    return (
        f"The limits are those of plan {run.plan.name}, and are not a maker's or a standard's "
        "unless the plan says so."
    )


def method(run: Run) -> str:
    """How the offsets and the gains were measured."""
    start = f"ecg-rig {run.rig_version}, plan {run.plan.name}."
    procedures = set(run.plan.procedures)
    if "offset" not in procedures or (run.plan.calibrates and "gain" not in procedures):
        return f"{start} Its procedures are {', '.join(run.plan.procedures)}."
    text = f"{start} Each offset is the mean reading with the inputs shorted."
    if all(m.name != GAIN for m in run.measurements):
        return f"{text} No gain was measured."
    settings = run.plan.settings
    correction = "the droop of the converter's sinc³ filter"
    if run.profile:
        correction = "the nominal response of the unit's filters"
    sine = (
        f"a fit to a {settings.sine_mv_pp:g} mVpp sine at {settings.sine_hz:g} Hz, corrected for "
        f"{correction}"
    )
    if any(m.name == "method_difference" for m in run.measurements):
        sine = f"a DC transfer or, where that is less certain, from {sine}"
    if run.profile:
        return f"{text} Each gain is from {sine}."
    return f"{text} Each gain is the gain at DC, from {sine}."


def unit_settings(run: Run) -> str:
    """How the unit was set while its offsets and gains were measured."""
    if run.profile:
        return f"Sampled at {run.profile['rate_hz']:g} Hz, by profile {run.profile['name']}."
    settings = measured_at(run)
    if settings is None:
        return "As the plan's procedures set it."
    drive = "on" if settings.right_leg_drive else "off"
    return (
        f"Data rate {settings.data_rate_sps} SPS, streamed at {settings.stream_hz:g} Hz with "
        f"{settings.sample_bits} bits. Right-leg drive {drive}. The chips' own offset calibration "
        "off. Other settings were not calibrated."
    )


def room(run: Run) -> str | None:
    """The room's conditions, as the operator or the bench file gave them."""
    parts = []
    if run.temperature_c is not None:
        parts.append(f"{run.temperature_c:g} °C")
    if run.humidity_pct is not None:
        parts.append(f"{run.humidity_pct:g} % relative humidity")
    if run.conditions:
        parts.append(run.conditions)
    return ", ".join(parts) or None


def temperature(run: Run) -> str:
    """At what temperature the results hold, and what another one adds."""
    chips = temperature_of(run)
    if chips is None:
        return (
            "The unit's own was not measured. The uncertainties leave out whatever another "
            "temperature, or time, may add."
        )
    offset_uv = _EXAMPLE_CHANGE_C * chips.offset_uv_per_c
    gain_pct = _EXAMPLE_CHANGE_C * chips.gain_ppm_per_c / 1e4
    return (
        f"{chips} So {_EXAMPLE_CHANGE_C} °C adds about {offset_uv:g} µV and {gain_pct:g} %. "
        "Neither that nor ageing is in the uncertainties."
    )


def correlation(calibration: Calibration) -> str | None:
    """How far the gains' errors go together."""
    found = calibration.gain_correlation
    if found is None:
        return None
    coefficient = f"{found.lowest:.2f}"
    if coefficient != f"{found.highest:.2f}":
        coefficient += f" to {found.highest:.2f}"
    return (
        "The gains share the errors of the bench's standards, so any two have a correlation "
        f"coefficient of {coefficient}. That part cancels in their ratio, and not in their mean."
    )


def earlier_calibration(run: Run) -> str | None:
    earlier = run.earlier_calibration
    if earlier is None or not earlier.run_id:
        return None
    return f"{document_number(earlier.run_id, earlier.issued)} of {earlier.issued:%Y-%m-%d}"


def needs_calibration(instrument: InstrumentIdentity) -> bool:
    return instrument.role in _CALIBRATED_ROLES


def divider(bench: BenchIdentity) -> str | None:
    """The divider's ratio and where it comes from, if the run used a divider."""
    if not bench.divider_ratio:
        if bench.has("generator"):
            return "Nominal ratio 1/1001, within its resistors' tolerance. It was not measured."
        return None
    text = f"Ratio 1/{1 / bench.divider_ratio:.2f}"
    if bench.divider_uncertainty:
        text += f" ± {two_digits(100 * bench.divider_uncertainty / bench.divider_ratio)} %"
    return f"{text}, measured on {bench.divider_measured}\nwith {_divider_meter(bench)}"


def _divider_meter(bench: BenchIdentity) -> str:
    return str(bench.divider_meter or "") or "a meter that is not stated"


def remarks(run: Run, calibration: Calibration | None) -> list[str]:
    """Every deviation from the method, and from what a certificate should state."""
    found = [*run.notes, *run.overrides]
    if calibration:
        found = list(calibration.notes)
    else:
        found += _unfinished(run)
    if changes := ", ".join(run.limit_set.changes):
        found.append(f"The plan departs from the built-in one in: {changes}.")
    if run.bench.room_c and run.temperature_c is not None:
        lowest_c, highest_c = run.bench.room_c
        if not lowest_c <= run.temperature_c <= highest_c:
            found.append(
                f"The room was outside the {lowest_c:g} to {highest_c:g} °C that the uncertainties "
                "allow for."
            )
    if omitted := _omissions(run):
        found.append(f"This document is incomplete. It does not state: {'; '.join(omitted)}.")
    return [in_plain_words(remark, run.plan) for remark in found]


def _unfinished(run: Run) -> list[str]:
    titles = [test.title for test in run.tests if test.outcome == Outcome.SKIPPED]
    if not titles:
        return []
    return [f"These tests were not carried out: {'; '.join(titles)}."]


def _omissions(run: Run) -> list[str]:
    """Whatever reads "not stated" elsewhere in the document."""
    bench = run.bench
    laboratory = bench.laboratory
    stated: dict[str, object] = {
        "the laboratory's name": laboratory.name.strip(),
        "the laboratory's address": laboratory.address.strip(),
        "the customer": run.customer,
        "the customer's address": run.customer_address or not run.customer,
        "the room's conditions": room(run),
        "who authorised it": laboratory.authorised_by.strip(),
    }
    for instrument in filter(needs_calibration, bench.instruments):
        stated[f"the {instrument.role}'s certificate"] = instrument.certificate
        stated[f"the {instrument.role}'s due date"] = instrument.calibration_due
    if bench.divider_ratio:
        meter = bench.divider_meter
        stated["the meter that measured the divider"] = str(meter or "")
        stated["the certificate of the divider's meter"] = meter and meter.certificate
        stated["the divider's due date"] = bench.divider_due
    return [what for what, given in stated.items() if not given]

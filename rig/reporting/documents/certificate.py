"""The certificate and the as-found report as PDFs, with what ISO/IEC 17025 clause 7.8 lists."""

from collections.abc import Sequence
from datetime import date

from reportlab import platypus

from rig.reporting.documents import conformity, pdf, statements
from rig.reporting.documents.conformity import Standing
from rig.reporting.documents.issuing import Issue
from rig.reporting.documents.pdf import Story, fact_table, heading, paragraph, table
from rig.reporting.documents.statements import NOT_STATED
from rig.reporting.terminal import worst_of_each
from rig.results.calibration import MV_PER_COUNT, Calibration, ChannelCalibration, calibration_of
from rig.results.record import AsFound, Measurement, Run, listed
from rig.results.rounding import two_digits, with_uncertainty
from rig.results.verdicts import Verdict

_MOST_CAUSES = 8
_ROOM_TO_SIGN = "\n\n"


def as_pdf(run: Run, issue: Issue) -> bytes:
    """The run's certificate or, if it issued no calibration, its as-found report."""
    calibration = calibration_of(run)
    footer = f"{statements.title(calibration)} {run.number}"
    if calibration is None:
        footer += ". Not a calibration"
    if issue.reprinted:
        footer += f". REPRINT of {issue.reprinted}"

    def story() -> Story:
        results = _failure(run)
        if calibration:
            results = _coefficients(calibration)
        return [
            *_head(run, calibration, issue),
            *results,
            *_conditions(run, calibration),
            *_as_found(run, calibration),
            *_conformity(run),
            *_traceability(run),
            *_closing(run, calibration),
        ]

    return pdf.typeset(story, footer, simulated=run.simulated)


def _head(run: Run, calibration: Calibration | None, issue: Issue) -> Story:
    """The title, any warnings, and who measured what, and when."""
    story = [paragraph(statements.title(calibration), pdf.TITLE)]
    condition = "It passed the tests below. Nothing else was tested."
    if calibration is None:
        condition = "It failed. Nothing was adjusted or repaired."
        story.append(paragraph(statements.NO_CALIBRATION, pdf.ALARM))
    elif not conformity.shows_conformity(calibration):
        condition = "No test below rejected it, but this bench cannot show that it conforms."
    if run.simulated:
        story.append(paragraph(statements.SIMULATED, pdf.ALARM))
    if reprint := statements.reprint(run, issue):
        story.append(paragraph(reprint, pdf.ALARM))

    unit = run.unit
    laboratory = run.bench.laboratory
    serial = unit.serial
    if unit.mac:
        serial += f" (MAC {unit.mac})"
    facts = {
        "Number": run.number,
        "Laboratory": _lines(laboratory.name, listed(laboratory.address, laboratory.country)),
        "Customer": _lines(run.customer, run.customer_address),
        "Item": listed(unit.model, unit.board, unit.firmware) or "It did not identify itself.",
        "Serial number": serial,
        "Its condition": condition,
        "Measured": f"{run.started:%Y-%m-%d %H:%M} UTC, on station {run.bench.name}",
        "Issued": str(issue.first),
    }
    if earlier := statements.earlier_calibration(run):
        facts["Last certificate"] = earlier
    facts["Method"] = statements.method(run)
    facts["Limits"] = conformity.in_plain_words(run.limit_set.summary(in_full=True), run.plan)
    return [*story, fact_table(facts)]


def _lines(*texts: str | None) -> str:
    return "\n".join(text.strip() for text in texts if text and text.strip())


def _coefficients(calibration: Calibration) -> Story:
    """The new coefficients, and the equation that they belong to."""
    headings = ("Lead", "Gain setting", "Offset, counts", "Gain", "Uncertainty at the input")
    rows = [_coefficient_row(channel, calibration) for channel in calibration.channels]
    return [
        *heading("Results, as left"),
        table(headings, rows, shares=(0.8, 1, 1.4, 1.7, 1.9)),
        paragraph(calibration.equation),
    ]


def _coefficient_row(channel: ChannelCalibration, calibration: Calibration) -> list[str]:
    mv_per_count = channel.mv_per_count or MV_PER_COUNT
    offset_uv = 1000 * channel.offset_uncertainty * mv_per_count / channel.gain
    uncertainty = f"±{two_digits(offset_uv)} µV"
    gain = f"{channel.gain:g}, nominal: not measured"
    if not calibration.offsets_only:
        gain = with_uncertainty(channel.gain, channel.gain_uncertainty)
        uncertainty += f", ±{two_digits(100 * channel.gain_uncertainty / channel.gain)} %"
    offset = with_uncertainty(channel.offset_counts, channel.offset_uncertainty)
    return [channel.name, str(channel.pga), offset, gain, uncertainty]


def _failure(run: Run) -> Story:
    """Each value that is out of its limits, and any failure that is not a value's."""
    story = heading("Why it failed")
    missed = conformity.missed(run)
    if missed:
        story.append(_measurement_table(missed, run, "Where"))
    complaints = {m.complaint() for m in missed}
    others = [cause for cause in run.causes if cause not in complaints]
    story += [paragraph(conformity.in_plain_words(one, run.plan)) for one in others[:_MOST_CAUSES]]
    likely = {conformity.title_of(m.name, run.plan): m.cause for m in reversed(missed) if m.cause}
    for title, cause in list(reversed(likely.items()))[:_MOST_CAUSES]:
        story.append(paragraph(f"{title}, likely cause: {cause}."))
    story.append(paragraph(statements.PASSES_OF_A_FAILED_UNIT))
    return story


def _conditions(run: Run, calibration: Calibration | None) -> Story:
    """What the results hold for."""
    facts = {
        "Room": statements.room(run),
        "Temperature": statements.temperature(run),
        "Unit's settings": statements.unit_settings(run),
    }
    if calibration and (correlation := statements.correlation(calibration)):
        facts["Correlation"] = correlation
    if calibration and run.profile is None:  # a Shimmer
        facts["Respiration"] = str(calibration.respiration or "Not tested.")
    return [*heading("Conditions under which the results hold"), fact_table(facts)]


def _as_found(run: Run, calibration: Calibration | None) -> Story:
    """The unit's error under its earlier calibration."""
    if calibration and calibration.offsets_only:
        return []
    if not run.recalibration:
        why = "No earlier calibration of this unit was found."
        if run.earlier_calibration:
            why = "No gain that the earlier calibration covers was measured."
        story = [*heading("As found"), paragraph(why)]
        if values := conformity.against_nominal(run):
            story.append(paragraph("So these values are against nominal, with no correction."))
            story.append(_measurement_table(values, run, "Where"))
        return story
    story = heading("As found, under the earlier coefficients")
    headings = (
        "Lead",
        "Setting",
        "Since",
        "Gain error, %",
        "Offset, µV",
        "Limits",
        "Finding",
        "Drift",
    )
    rows = [_as_found_row(found, run) for found in run.recalibration]
    shares = (0.65, 0.75, 1.05, 1.4, 1.25, 1.45, 0.95, 1.35)
    return [*story, table(headings, rows, shares), paragraph(statements.AS_FOUND)]


def _as_found_row(found: AsFound, run: Run) -> list[str]:
    *values, drift = found.cells()
    limits = ", ".join(conformity.limit_with_unit(m) for m in conformity.limits_for(found, run))
    standing = conformity.standing_of(found, run)
    row = [*values, limits, standing or "", drift]
    if standing == Standing.OUTSIDE:
        return pdf.RedRow(row)
    return row


def _conformity(run: Run) -> Story:
    """Each quantity's worst value beside its limit, and the rules by which they were judged."""
    story = heading("Conformity")
    worst = worst_of_each(run)
    if not worst:
        return [*story, paragraph("No value with a limit was measured.")]
    return [
        *story,
        paragraph(f"Each row is the worst value of its quantity. {statements.limits(run)}"),
        _measurement_table(worst, run, "Worst at"),
        *(paragraph(meaning) for meaning in conformity.rules_explained(run)),
    ]


def _measurement_table(measurements: Sequence[Measurement], run: Run, where: str) -> platypus.Table:
    rows = []
    for m in measurements:
        row = [
            conformity.title_of(m.name, run.plan),
            listed(m.channel, m.condition, m.point),
            m.value_text(),
            conformity.limit_with_unit(m),
            m.rule_applied,
            conformity.finding_of(m),
        ]
        if m.verdict != Verdict.PASS:
            row = pdf.RedRow(row)
        rows.append(row)
    headings = ("Quantity", where, "Value", "Limit", "Rule", "Result")
    return table(headings, rows, shares=(2.5, 1.3, 1.55, 1.6, 1, 1.02))


def _traceability(run: Run) -> Story:
    """The instruments and the divider, each with the state of its own calibration."""
    bench = run.bench
    rows = []
    for instrument in bench.instruments:
        name = str(instrument)
        if instrument.stated_accuracy:
            name += ", with its accuracy as the laboratory states it"
        row = [instrument.role.capitalize(), name, "none needed", ""]
        if statements.needs_calibration(instrument):
            row[2] = instrument.certificate or NOT_STATED
            row[3] = _due(instrument.calibration_due, instrument.overdue)
        rows.append(row)
    if divider := statements.divider(bench):
        row = ["Divider", divider, "none", ""]
        if bench.divider_ratio:
            meter = bench.divider_meter
            row[2] = f"that meter's: {(meter and meter.certificate) or NOT_STATED}"
            row[3] = _due(bench.divider_due, bench.divider_overdue)
        rows.append(row)
    story = heading("Instruments and traceability")
    if not any(map(statements.needs_calibration, bench.instruments)):
        return [*story, paragraph("The inputs were shorted, which needs no calibrated instrument.")]
    headings = ("Role", "Instrument", "Its certificate", "Due")
    shares = (0.7, 3, 1.6, 1.1)
    return [*story, table(headings, rows, shares), paragraph(statements.TRACEABILITY)]


def _due(due: date | None, overdue: bool) -> str:
    if overdue:
        return f"{due} (overdue)"
    return str(due or NOT_STATED)


def _closing(run: Run, calibration: Calibration | None) -> Story:
    """The remarks, the standard statements, and the place to sign."""
    people = {}
    if run.operator:
        people["Operator"] = run.operator
    people["Authorised by"] = run.bench.laboratory.authorised_by.strip()
    people["Signature"] = _ROOM_TO_SIGN
    end = "End of certificate." if calibration else "End of report."
    return [
        *heading("Deviations and remarks"),
        *(paragraph(remark) for remark in statements.remarks(run, calibration) or ["None."]),
        pdf.together(
            paragraph("Statements", pdf.HEADING),
            paragraph(f"{statements.UNCERTAINTY} {statements.SCOPE}"),
            fact_table(people),
            paragraph(end, pdf.STRONG),
        ),
    ]

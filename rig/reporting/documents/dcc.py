"""PTB's Digital Calibration Certificate (DCC), version 3.3.0: who, what, when, and with what."""

from datetime import timedelta
from xml.etree.ElementTree import Element

from rig import __version__
from rig.reporting.documents import conformity, statements
from rig.reporting.documents import dcc_elements as xml
from rig.reporting.documents.dcc_elements import add, add_named, add_quantity, add_words
from rig.reporting.documents.dcc_results import add_results
from rig.reporting.documents.issuing import Issue
from rig.reporting.documents.statements import NOT_STATED
from rig.results.calibration import Calibration, calibration_of, measured_at, temperature_of
from rig.results.identities import BenchIdentity, InstrumentIdentity
from rig.results.record import Run, listed


def as_dcc(run: Run, issue: Issue) -> bytes:
    """The run's certificate or, if it issued no calibration, its as-found report."""
    calibration = calibration_of(run)
    root = xml.new_document()

    administration = add(root, "administrativeData")
    xml.add_software(administration, "dccSoftware", __version__)
    _add_core_data(administration, run, issue)
    _add_item(administration, run)
    _add_parties(administration, run)
    _add_statements(add(administration, "statements"), run, calibration, issue)

    results = add(root, "measurementResults")
    measurement = add_named(results, "measurementResult", statements.title(calibration))
    add_named(add(measurement, "usedMethods"), "usedMethod", "Method", statements.method(run))
    xml.add_software(measurement, "usedSoftware", run.rig_version)
    _add_equipment(measurement, run.bench)
    _add_conditions(add(measurement, "influenceConditions"), run)
    add_results(add(measurement, "results"), run, calibration)
    return xml.as_file(root)


def _add_core_data(parent: Element, run: Run, issue: Issue) -> None:
    core = add(parent, "coreData")
    add(core, "countryCodeISO3166_1", run.bench.laboratory.country)
    add(core, "usedLangCodeISO639_1", xml.LANGUAGE)
    add(core, "mandatoryLangCodeISO639_1", xml.LANGUAGE)
    add(core, "uniqueIdentifier", run.number)
    xml.add_identifications(
        core,
        ("calibrationLaboratory", "Run", run.id),
        ("calibrationLaboratory", "Station", run.bench.name),
        ("calibrationLaboratory", "Limits", run.limit_set.fingerprint),
        ("calibrationLaboratory", "Last certificate", statements.earlier_calibration(run)),
    )
    add(core, "beginPerformanceDate", run.started.date())
    add(core, "endPerformanceDate", (run.started + timedelta(seconds=run.timing.total_s)).date())
    add(core, "performanceLocation", "laboratory")
    add(core, "issueDate", issue.first)


def _add_item(parent: Element, run: Run) -> None:
    unit = run.unit
    name = unit.model or "ECG unit"
    item = add_named(add(parent, "items"), "item", name, listed(unit.board, unit.firmware))
    xml.add_identifications(
        item, ("other", "Serial number", unit.serial), ("manufacturer", "MAC", unit.mac)
    )


def _add_parties(parent: Element, run: Run) -> None:
    lab = run.bench.laboratory
    laboratory = add(parent, "calibrationLaboratory")
    xml.add_contact(laboratory, "contact", lab.name, lab.address, lab.country)
    people = add(parent, "respPersons")
    authoriser = add(people, "respPerson")
    add_named(authoriser, "person", lab.authorised_by)
    add(authoriser, "role", "authorised by")
    add(authoriser, "mainSigner", "true")
    if run.operator:
        operator = add(people, "respPerson")
        add_named(operator, "person", run.operator)
        add(operator, "role", "operator")
    customer = run.customer or NOT_STATED
    xml.add_contact(parent, "customer", customer, run.customer_address or NOT_STATED)


def _add_statements(
    parent: Element, run: Run, calibration: Calibration | None, issue: Issue
) -> None:
    def state(name: str, *sentences: str, kind: str = "") -> Element:
        statement = add_named(parent, "statement", name, kind=kind)
        add_words(statement, "declaration", *sentences)
        return statement

    if run.simulated:
        add(state("Simulated", statements.SIMULATED, kind="rig_simulated"), "valid", "true")
    if calibration is None:
        state("No calibration", statements.NO_CALIBRATION, kind="rig_noCalibration")
    if reprint := statements.reprint(run, issue):
        add(state("Reprint", reprint, kind="rig_reprint"), "date", issue.reprinted)
    rules = conformity.rules_explained(run)
    verdict = state("Conformity", statements.limits(run), *rules, kind="basic_conformity")
    add(verdict, "conformity", _overall_conformity(run, calibration))
    state("Uncertainty", statements.UNCERTAINTY)
    if calibration and (correlation := statements.correlation(calibration)):
        state("Correlation", correlation)
    state("Traceability", statements.TRACEABILITY)
    state("Scope", statements.SCOPE)
    for remark in statements.remarks(run, calibration):
        state("Deviation or remark", remark, kind="rig_remark")


def _overall_conformity(run: Run, calibration: Calibration | None) -> str:
    if calibration is None:
        return "fail"
    if not conformity.shows_conformity(calibration):
        return "noFail"
    return "pass"


def _add_equipment(parent: Element, bench: BenchIdentity) -> None:
    if not bench.instruments:
        return
    equipment = add(parent, "measuringEquipments")
    for instrument in bench.instruments:
        _add_instrument(equipment, instrument)
    if description := statements.divider(bench):
        divider = add_named(equipment, "measuringEquipment", "Divider", description)
        due = bench.divider_due
        xml.add_identifications(divider, ("calibrationLaboratory", "Calibration due", due))
        if bench.divider_ratio:
            add_quantity(
                add(divider, "measuringEquipmentQuantities"),
                "Ratio",
                bench.divider_ratio,
                "",
                bench.divider_uncertainty,
                tag="measuringEquipmentQuantity",
            )
    if bench.divider_meter:
        _add_instrument(equipment, bench.divider_meter)


def _add_instrument(parent: Element, instrument: InstrumentIdentity) -> None:
    element = add_named(parent, "measuringEquipment", instrument.role.capitalize())
    if instrument.maker:
        add_named(element, "manufacturer", instrument.maker)
    if instrument.model:
        add(element, "model", instrument.model)
    xml.add_identifications(
        element,
        ("manufacturer", "Serial number", instrument.serial),
        ("other", "Its certificate", instrument.certificate),
        ("calibrationLaboratory", "Calibration due", instrument.calibration_due),
    )


def _add_conditions(parent: Element, run: Run) -> None:
    def condition(name: str, words: str) -> Element:
        data = add(add_named(parent, "influenceCondition", name), "data")
        add_words(data, "text", words)
        return data

    room = condition("Room", statements.room(run) or NOT_STATED)
    if run.temperature_c is not None:
        add_quantity(room, "Temperature", run.temperature_c, "°C", kind="basic_temperature")
    if run.humidity_pct is not None:
        add_quantity(room, "Humidity", run.humidity_pct, "%", kind="basic_humidityRelative")

    warmth = condition("Unit's temperature", statements.temperature(run))
    if chips := temperature_of(run):
        add_quantity(warmth, "Chips' temperature", chips.chips_c, "°C", kind="rig_chipTemperature")

    unit = condition("Unit's settings", statements.unit_settings(run))
    if settings := measured_at(run):
        add_quantity(unit, "Data rate", settings.data_rate_sps, "Hz", kind="rig_dataRate")
        add_quantity(unit, "Stream rate", settings.stream_hz, "Hz", kind="rig_streamRate")

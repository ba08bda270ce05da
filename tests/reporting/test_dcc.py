"""The Digital Calibration Certificate, against PTB's schema and dcclib's Schematron."""

import json
import sys
from xml.etree import ElementTree

import pytest

from rig.reporting.documents.dsi_units import dsi_unit
from rig.reporting.documents.issuing import why_no_dcc
from rig.results.calibration import calibration_of
from rig.results.folder import as_json, load_run
from rig.results.identities import Laboratory
from rig.results.limits import Rule
from rig.results.plan import built_in_limits
from rig.results.record import Measurement
from rig.results.verdicts import Verdict
from rig.run.outputs import write_documents
from tests.documents import failed_recalibration, offsets_only, with_laboratory
from tests.helpers import DATA, RELEASED, needs_data

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
ODD = "Zoë <b>&amp;</b> ]]> \"Ñandú\" 'Ж' 心"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the validators are for Linux")


def with_odd_names(run):
    run = with_laboratory(run, name=f" {ODD} ", address=f"{ODD}\n\x01\x0b", authorised_by=ODD)
    run.customer = run.operator = run.unit.serial = run.bench.name = run.conditions = ODD
    run.customer_address = " "
    run.temperature_c = 23.5
    run.humidity_pct = 0
    run.rig_version = "1.2.0.dev3"
    run.bench.instruments[0].serial = " "
    run.tests[0].measurements += [
        Measurement(name="a", value=None, text=ODD, expected=ODD, unit="", verdict=Verdict.PASS),
        Measurement(name="b", value=1e-7, uncertainty=1e-9, low=0, unit="fl oz", verdict="pass"),
    ]
    return run


def of_an_earlier_release(run):
    old = load_run(RELEASED / "run")
    old.bench.laboratory = run.bench.laboratory
    return old


def with_a_bare_bench(run):
    run = offsets_only(run)
    run.bench.instruments = []
    return run


KINDS = [
    lambda run: run,
    with_odd_names,
    failed_recalibration,
    with_a_bare_bench,
    of_an_earlier_release,
]


@pytest.fixture(scope="module")
def files(tmp_path_factory, passed):
    """A DCC of each kind, and a reprint."""
    folders = [tmp_path_factory.mktemp("dcc") for _ in KINDS]
    write_documents(passed.run, folders[0])
    return [
        write_documents(kind(passed.run), folder)[1]
        for kind, folder in zip(KINDS, folders, strict=True)
    ]


@linux_only
@needs_data
def test_each_is_valid_by_the_schema(files):
    from lxml import etree

    schema = etree.XMLSchema(file=DATA / "dcc/v3.3.0/dcc.xsd")
    for path in files:
        schema.assertValid(etree.parse(path))
    broken = files[0].read_bytes().replace(b">laboratory<", b">garage<")
    assert not schema.validate(etree.fromstring(broken))


@linux_only
def test_each_passes_the_schematron_with_no_warning(files):
    from dcclib.validation import SchematronValidator

    schematron = SchematronValidator.for_dcc()
    for path in files:
        result = schematron.validate_file(str(path))
        reports = [*result.failed_assertions, *result.successful_reports]
        assert [report.text for report in reports if report.role != "information"] == []
    assert not schematron.validate_str(files[0].read_text("utf-8").replace(">v0", ">0")).is_valid


@linux_only
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_built_in_unit_is_one_that_a_d_si_parser_knows():
    from dsi_unit import DsiUnit

    for limit in built_in_limits().values():
        assert DsiUnit(dsi_unit(limit.unit) or "?").valid, limit.unit


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("µV rms", r"\micro\volt"),
        ("mΩ p-p", r"\milli\ohm"),
        ("MΩ", r"\mega\ohm"),
        ("µV/Ω", r"\micro\volt\ohm\tothe{-1}"),
        ("% of samples", r"\percent"),
        ("V s", None),
        ("V/ms", None),
        ("lux", None),
    ],
)
def test_a_unit_is_translated_or_else_left_as_text(unit, expected):
    assert dsi_unit(unit) == expected


def of_kind(element, kind):
    return [one for one in element.iter() if kind in one.get("refType", "").split()]


def number(parent, kind, part="value"):
    (quantity,) = of_kind(parent, kind)
    return float(quantity.findtext(f".//si:{part}", namespaces=NAMESPACES))


@pytest.mark.parametrize("kind", [KINDS[0], offsets_only])
def test_its_numbers_are_those_of_the_calibration_file(tmp_path, passed, kind):
    run = kind(passed.run)
    stored = json.loads(as_json(calibration_of(run)))
    root = ElementTree.parse(write_documents(run, tmp_path)[1]).getroot()
    (coefficients,) = of_kind(root, "rig_coefficients")
    found = [
        {
            "name": channel.findtext(".//dcc:noQuantity/dcc:content", namespaces=NAMESPACES),
            "pga": number(channel, "rig_gainSetting"),
            "offset_counts": number(channel, "rig_offsetCounts"),
            "gain": number(channel, "rig_gain"),
            "offset_uncertainty": number(channel, "rig_offsetCounts", "valueExpandedMU"),
            "gain_uncertainty": number(channel, "rig_gain", "valueExpandedMU"),
        }
        for channel in of_kind(coefficients, "rig_channel")
    ]
    assert found == stored["channels"]
    assert len(of_kind(root, "basic_nominalValue")) == 3 * stored["offsets_only"]
    assert number(root, "rig_chipTemperature") == stored["temperature"]["chips_c"]
    assert root.findtext(".//dcc:uniqueIdentifier", namespaces=NAMESPACES) == stored["certificate"]
    assert of_kind(root, "rig_simulated")


def test_names_with_markup_and_accents_stay_text(files):
    root = ElementTree.parse(files[1]).getroot()
    for place in ("customer", "contact", "person"):
        assert root.findtext(f".//dcc:{place}/dcc:name/dcc:content", namespaces=NAMESPACES) == ODD


def conformity_of(path):
    return ElementTree.parse(path).findtext(".//dcc:statement/dcc:conformity", None, NAMESPACES)


def test_an_as_found_report_has_no_coefficients_and_says_fail(files):
    root = ElementTree.parse(files[2]).getroot()
    assert of_kind(root, "rig_noCalibration")
    assert not of_kind(root, "rig_gain")
    assert [conformity_of(files[0]), conformity_of(files[2])] == ["pass", "fail"]


def test_a_gain_that_was_only_not_rejected_is_no_pass(tmp_path, passed):
    run = passed.run.model_copy(deep=True)
    for m in run.measurements:
        if m.name == "gain_error":
            m.rule = Rule.REJECT_ONLY
    assert conformity_of(write_documents(run, tmp_path)[1]) == "noFail"


def test_the_keys_that_a_bench_file_lacks_are_named(tmp_path, passed):
    assert why_no_dcc(passed.run) is None
    run = with_laboratory(passed.run, country="", authorised_by=" ")
    assert [path.name for path in write_documents(run, tmp_path)] == ["certificate.pdf"]
    assert why_no_dcc(run).endswith("needs laboratory.country, laboratory.authorised_by.")


def test_a_country_is_one_that_iso_3166_has():
    assert Laboratory(country="ie").country == "IE"
    with pytest.raises(ValueError, match="such as IE, GB"):
        Laboratory(country="UK")

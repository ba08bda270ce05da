"""The certificate and the as-found report, read back from their PDFs."""

import re
import shutil
from datetime import UTC, datetime

import pytest

from rig.reporting.documents.conformity import title_of
from rig.reporting.terminal import worst_of_each
from rig.results.calibration import MeasuredAt, calibration_of
from rig.results.folder import load_run
from rig.results.limits import Rule
from rig.results.plan import built_in_limits
from rig.results.record import Measurement
from rig.results.verdicts import Verdict
from rig.run.checksums import verify
from rig.run.outputs import write_documents
from rig.shimmer.setups import Setup
from tests.documents import (
    failed_recalibration,
    offsets_only,
    text_of,
    text_of_pages,
    with_laboratory,
)
from tests.helpers import RELEASED

TODAY = f"{datetime.now(UTC):%Y}-"


def first_text(run, folder):
    return text_of(write_documents(run, folder)[0])


@pytest.mark.parametrize("simulated", [False, True])
def test_the_certificate_says_what_it_must(tmp_path, passed, simulated):
    names = {"operator": "Łucja Žižek <b>&", "customer": "Ελένη Жукова"}
    room = {"temperature_c": 23.5, "humidity_pct": 45, "customer_address": "1 Example Street"}
    run = passed.run.model_copy(update={**names, **room, "simulated": simulated})
    write_documents(run, tmp_path)
    pages = text_of_pages(tmp_path / "certificate.pdf")
    text = " ".join(pages)
    gain = next(m for m in run.measurements if m.name == "gain")
    facts = [
        *names.values(),
        gain.value_text(),
        "SIM00002",
        f"Limits {run.limits.fingerprint} (built-in)",
        "23.5 °C, 45 % relative humidity",
        "Respiration Not tested.",
        "2 µV to an offset and 45 ppm to a gain",
        "Data rate 1000 SPS",
        "Right-leg drive on",
        "gain at DC",
        "correlation coefficient of 0.9",
        f"± 0.051 %, measured on {run.bench.divider_measured} with Simulated 34461A SIM00002",
        f"that meter's: SIMULATED {run.bench.divider_due}",
        "No accreditation",
        "End of certificate",
        f"Issued {TODAY}",
    ]
    for fact in facts:
        assert fact in text
    for absent in ("not stated", "incomplete", "Remaining error", "REPRINT", run.id):
        assert absent not in text
    assert re.fullmatch(r"\d{8}-[0-9A-F]{5}-[0-9A-F]{5}", run.number)
    for number, page in enumerate(pages, 1):
        assert f"{run.number} Page {number} of {len(pages)}" in page
        assert page.split("Page")[1].startswith(f" {number} of {len(pages)} SIMULATED") == simulated


def test_a_run_that_stored_the_plans_rule_for_every_value_shows_the_rule_applied(tmp_path):
    run = load_run(RELEASED / "run")
    worst = worst_of_each(run)
    assert {m.rule for m in worst if not m.uncertainty} == {Rule.GUARD_BAND}
    text = first_text(run, tmp_path)
    guarded = [m for m in worst if m.uncertainty and m.rule == Rule.GUARD_BAND]
    assert text.count("guard-band pass") == len(guarded)
    assert text.count("simple pass") == len(worst) - len(guarded)
    assert re.search(r"Harmonic distortion .{1,30} % at most 0.5 % simple pass", text)
    assert re.search(r"Offset, inputs shorted .{1,30} µV ±500 µV guard-band pass", text)
    assert not [m.name for m in worst if "_" in m.name and m.name in text]


def test_the_record_holds_a_guard_band_only_where_there_is_an_uncertainty(passed):
    guarded = [m for m in passed.run.measurements if m.rule == Rule.GUARD_BAND]
    assert {m.name for m in guarded} == {"offset", "noise", "gain_error", "current_error"}


def test_every_built_in_quantity_has_a_title_and_a_users_gets_one(passed):
    assert [name for name, limit in built_in_limits().items() if not limit.title] == []
    assert title_of("led_current", passed.run.plan) == "Led current"


def test_the_stated_settings_are_those_of_the_procedures():
    setup = Setup.ecg_with_temperature()
    assert MeasuredAt() == MeasuredAt(
        data_rate_sps=setup.chips[0].rate_sps,
        stream_hz=setup.rate_hz,
        sample_bits=setup.bits,
        right_leg_drive=setup.chips[0].rld_on,
    )


def test_the_gains_correlation_is_the_share_of_their_variance_that_is_common(passed):
    run = passed.run.model_copy(deep=True)
    for m in run.measurements:
        if m.name == "gain":
            m.budget = {"divider": 0.003, "fit": 0.004}
    found = calibration_of(run).gain_correlation
    assert (found.lowest, found.highest) == (0.36, 0.36)


def test_whatever_is_not_stated_is_a_deviation(tmp_path):
    text = first_text(load_run(RELEASED / "run"), tmp_path)
    _, deviations = text.split("Deviations and remarks")
    assert "None." not in deviations
    for omitted in (
        "laboratory's name",
        "room's conditions",
        "meter's certificate",
        "divider's due",
    ):
        assert omitted in deviations


def test_a_remark_has_no_code_names_but_keeps_a_users_words(tmp_path, passed):
    run = passed.run.model_copy(update={"notes": ["square_wave: trip_error on my_unit."]})
    assert '"Square wave": "Lead-off threshold error" on my_unit.' in first_text(run, tmp_path)


def test_a_room_outside_the_budgets_range_is_a_deviation(tmp_path, passed):
    run = passed.run.model_copy(update={"temperature_c": 31})
    assert "outside the 18 to 28 °C" in first_text(run, tmp_path)


def test_no_letter_of_a_name_is_lost(tmp_path, passed):
    run = passed.run.model_copy(update={"customer": "王さん 한 अ"})
    assert "王さん 한 [U+0905]" in first_text(run, tmp_path)


def test_the_longest_names_still_make_a_certificate(tmp_path, passed):
    run = with_laboratory(passed.run, name="N" * 200, address="a\n" * 250, authorised_by="W" * 200)
    reply = {"value": None, "text": "W " * 500, "expected": "M" * 1000}
    run.tests[0].measurements.append(Measurement(name="reply", unit="", verdict="pass", **reply))
    assert "End of certificate" in first_text(run, tmp_path)


@pytest.mark.parametrize("verdict", [Verdict.FAIL, Verdict.ERROR, Verdict.ABORTED])
def test_a_new_unit_that_did_not_pass_gets_no_document(tmp_path, passed, verdict):
    assert write_documents(passed.run.model_copy(update={"verdict": verdict}), tmp_path) == []
    assert list(tmp_path.iterdir()) == []


def test_a_failed_recalibration_gets_an_as_found_report_and_no_certificate(tmp_path, passed):
    run = failed_recalibration(passed.run)
    assert [path.name for path in write_documents(run, tmp_path)] == [
        "as-found.pdf",
        "as-found.xml",
    ]
    pages = text_of_pages(tmp_path / "as-found.pdf")
    text = " ".join(pages)
    assert all("Not a calibration" in page for page in pages)
    assert "Gain error against nominal LA-RA 3.00 ± 0.14 % ±1 % guard-band fail" in text
    assert re.search(r"LA-RA 4 \S+ 3.00 ± 0.19 0.0 ± 4.6 ±1 %, ±500 µV outside gain", text)
    assert re.search(r"LL-RA 4 \S+ 0.00 ± 0.19 0.0 ± 4.6 ±1 %, ±500 µV within none", text)
    assert "-01234-56789" in text
    for absent in ("Calibration certificate", "as left", "offset_counts", "It passed"):
        assert absent not in text
    assert write_documents(run.model_copy(update={"verdict": Verdict.ERROR}), tmp_path) == []


def test_a_customers_unit_with_no_past_gets_its_errors_against_nominal(tmp_path, passed):
    changes = {"recalibration": [], "earlier_calibration": None, "customer": "A clinic"}
    text = first_text(failed_recalibration(passed.run).model_copy(update=changes), tmp_path)
    as_found = text.split("No earlier calibration")[1].split("Conformity")[0]
    assert as_found.count("Gain error against nominal") == as_found.count("±500 µV") == 3


def test_a_certificate_of_offsets_claims_no_gain(tmp_path, passed):
    text = first_text(offsets_only(passed.run), tmp_path)
    assert "Calibration certificate, offsets only" in text
    assert text.count("4, nominal: not measured") == 3
    assert "correlation" not in text


def test_a_reprint_is_marked_on_every_page_and_the_first_issue_is_kept(tmp_path, passed):
    folder = shutil.copytree(passed.folder, tmp_path / "run")
    originals = {path.name: path.read_bytes() for path in write_documents(passed.run, folder)}
    (folder / "issued.txt").write_text("2020-02-03\n")
    for _ in range(2):
        pdf, xml = write_documents(passed.run, folder)
        pages = text_of_pages(pdf)
        assert all(f"REPRINT of {TODAY}" in page for page in pages)
        assert "Issued 2020-02-03" in pages[0]
        assert "first issued on 2020-02-03" in xml.read_text("utf-8")
        kept = {path.name: path.read_bytes() for path in (folder / "first-issue").iterdir()}
        assert kept == originals
    assert verify(folder) == []


@pytest.mark.parametrize("lost", ["certificate.pdf", "issued.txt"])
def test_a_reprint_is_known_by_the_dates_or_by_the_document_alone(tmp_path, passed, lost):
    write_documents(passed.run, tmp_path)
    (tmp_path / lost).unlink()
    assert "REPRINT" in first_text(passed.run, tmp_path)

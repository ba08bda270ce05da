"""The calibration certificate, read back from its PDF."""

from datetime import UTC, datetime

import pytest
from pypdf import PdfReader

from rig.results.verdicts import Verdict
from rig.run.outputs import write_documents


def text_of_pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


@pytest.mark.parametrize("simulated", [False, True])
def test_the_certificate_says_what_it_must(tmp_path, passed, simulated):
    names = {"operator": "Łucja Žižek <b>&", "customer": "Ελένη Жукова"}
    run = passed.run.model_copy(update={**names, "simulated": simulated})
    write_documents(run, tmp_path)
    pages = text_of_pages(tmp_path / "certificate.pdf")
    text = " ".join(pages)
    gain = next(m for m in run.measurements if m.name == "gain")
    facts = [
        *names.values(),
        gain.value_text(),
        "SIM00002",
        "guard-band",
        f"Limits {run.limits.fingerprint} (built-in)",
        "Respiration Not tested.",
        "2 µV to an offset and 45 ppm to a gain",
        "No accreditation",
        "End of",
        f"{datetime.now(UTC):%Y}",
    ]
    for fact in facts:
        assert fact in text
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert ("SIMULATED" in page) == simulated


@pytest.mark.parametrize("simulated", [False, True])
def test_a_failed_unit_gets_no_certificate(tmp_path, passed, simulated):
    failed = passed.run.model_copy(update={"verdict": Verdict.FAIL, "simulated": simulated})
    assert write_documents(failed, tmp_path) == []

"""Made-up tests and captures, and ways to change a stored run as another release might."""

import hashlib
import json
from contextlib import contextmanager

import numpy as np

from rig.analysis.trace import Capture
from rig.results.record import Measurement, Test
from rig.results.verdicts import Cause, CauseKind, Verdict


def measurement(name="noise", value=1.0, verdict=Verdict.PASS):
    return Measurement(name=name, value=value, unit="µV", verdict=verdict)


def ended(kind=None, message="", *, uses_bench=True, excused=False):
    """A test that has ended for this kind of cause, or passed."""
    test = Test(id="one", procedure="one", title="One", uses_bench=uses_bench, excused=excused)
    if kind is None:
        test.measurements = [measurement()]
        test.end(None)
        return test
    if kind == CauseKind.LIMIT:
        test.measurements = [measurement(verdict=Verdict.FAIL)]
    test.end(Cause(kind, message))
    return test


def flat_capture(seconds, rate_hz=512):
    """Zeros from a Shimmer whose chips are converting."""
    count = round(seconds * rate_hz)
    return Capture(
        t_s=np.arange(count) / rate_hz,
        counts=np.zeros((count, 1), np.int32),
        status=np.full((count, 2), 0x80, np.uint8),
        channels=("LL-RA",),
        mv_per_count=(1.0,),
        rate_hz=rate_hz,
    )


def reseal(folder):
    """Bring the checksums up to date after a test has changed a run's files."""
    names = [line.split("  ")[1] for line in (folder / "SHA256SUMS").read_text().splitlines()]
    sums = [f"{hashlib.sha256((folder / n).read_bytes()).hexdigest()}  {n}\n" for n in names]
    (folder / "SHA256SUMS").write_text("".join(sums))


@contextmanager
def editing(folder, name):
    """Yields one of a run's JSON files, and stores it again under a right checksum."""
    data = json.loads((folder / name).read_text("utf-8"))
    yield data
    (folder / name).write_text(json.dumps(data), encoding="utf-8")
    reseal(folder)


def scale_counts(folder, factor, only=""):
    """Multiply the samples of the captures whose label holds the text `only`."""
    captures = json.loads((folder / "raw/observations.json").read_text("utf-8"))["captures"]
    with np.load(folder / "raw/samples.npz") as stored:
        arrays = dict(stored)
    for label, capture in captures.items():
        if only in label:
            name = f"{capture['arrays']}_counts"
            arrays[name] = np.rint(arrays[name] * factor).astype(np.int32)
    np.savez(folder / "raw/samples.npz", **arrays)
    reseal(folder)


def relabel(folder, old, new):
    """Make the tape hold something else than today's procedures ask for."""
    with editing(folder, "raw/observations.json") as tape:
        assert any(old in key for key in [*tape["captures"], *tape["readings"]])
        for table in ("captures", "readings"):
            tape[table] = {key.replace(old, new): entry for key, entry in tape[table].items()}


def values_of(run):
    return [(m.key, m.value, m.uncertainty) for m in run.measurements]

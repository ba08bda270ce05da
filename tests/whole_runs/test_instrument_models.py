"""Whole runs on every instrument and firmware that the simulator offers."""

import pytest

from rig.sim.options import MODELS
from tests.helpers import assert_safe, errors_against_truth, plan_file, run_on, run_once, serving

BENCHES = [
    ("dg1032z", "34465a", "waveshare", "0.16.13", "sr47-3"),
    ("sdg1032x", "34401a", "daq970a", "0.11.0"),
    ("sdg2042x", "waveshare-reversed", "shimmer3r"),
    ("33522a", "no-meter", "34970a", "0.15.0", "sr37-1"),
    ("sdg1022x-plus",),
    ("manual-generator", "manual-jig", "sr47-3"),
]


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [("corrupt-byte=2", "error"), ("missing-byte=2", "error"), ("spikes", "fail")],
)
def test_with_no_crc_a_damaged_stream_is_not_held_against_the_unit(tmp_path, fault, verdict):
    session, _ = run_once(tmp_path, "selftest", faults=[fault], models=["0.11.0"])
    run = session.run
    assert run.verdict == verdict
    assert ("no CRC" in run.causes[0]) == (verdict == "error")
    assert ("fail" in [m.verdict for m in run.measurements]) == (verdict == "fail")


def test_the_benches_cover_every_model_but_the_defaults():
    not_defaults = {name for names in MODELS.values() for name in names[1:]}
    front_ends = set(MODELS["unit"])  # test_front_ends.py runs these
    covered = {name for bench in BENCHES for name in bench}
    assert covered == not_defaults - front_ends


@pytest.mark.parametrize("models", BENCHES, ids="+".join)
@pytest.mark.long
def test_production_passes_and_is_right(tmp_path, models):
    """This seed's errors lie well inside U, so that noise cannot tip one over."""
    with serving(tmp_path, seed=1, models=models) as sim:
        settings = bytes(sim.firmware.infomem)
        session = run_on(sim)
        assert session.run.verdict == "pass", session.run.causes
        assert sim.firmware.unknown == []
        if "manual-generator" in models:
            assert session.reminders == ["Switch the generator's output off."]
        else:
            assert_safe(sim, settings)
    for gain, gain_u, offset, offset_u in errors_against_truth(session.folder, sim.truth):
        assert abs(gain) < gain_u
        assert abs(offset) < offset_u


@pytest.mark.parametrize("model", ["dg1032z", "sdg1032x", "sdg2042x"])
def test_ecg_passes_with_every_other_driver(tmp_path, model):
    beats = "[settings]\nbeats = [{bpm = 45, qrs_uv = 100}, {bpm = 185, qrs_uv = 10000}]"
    plan = plan_file(tmp_path, f'procedures = ["beats"]\n{beats}', "ecg")
    with serving(tmp_path, models=[model]) as sim:
        run = run_on(sim, plan).run
    assert run.verdict == "pass", run.causes

"""The performance plan, and front ends other than the Shimmer."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.errors import InputError
from rig.fixtures.runner import replay
from rig.frontend.framing import Lines, Packets
from rig.frontend.profile import FOLDER, SampleSource, load_profile
from rig.recordings import Hints, read_millivolts
from tests.helpers import edit, plan_file, rig, run_on, run_once, serving
from tests.test_extending import save_examples


def failed(run):
    return {(m.name, m.condition) for m in run.measurements if m.verdict == "fail"}


def only(folder, procedures, settings=""):
    return plan_file(folder, f"procedures = {procedures}\n[settings]\n{settings}", "performance")


def test_a_healthy_shimmer_passes(tmp_path):
    session, _ = run_once(tmp_path, "performance", seed=1)
    assert session.run.verdict == "pass", session.run.causes
    assert "not a conformity assessment" in session.run.notes[0]
    assert {test.outcome for test in session.run.tests} == {"pass"}
    found = {(m.name, m.channel, m.condition): m.value for m in session.run.measurements}
    assert found["response_150_hz", "LL-RA", "1000 SPS"] == pytest.approx(-14, abs=1.5)
    assert (
        found["common_mode_rejection", "LL-RA", "drive as used"]
        > found["common_mode_rejection", "LL-RA", "drive off"] + 3
    )
    assert all(
        limit.standing
        for name, limit in session.run.plan.limits.items()
        if name.startswith("response")
    )


def test_the_shimmers_real_weaknesses_are_found(tmp_path):
    plan = only(
        tmp_path,
        ["offset_range", "frequency_response"],
        "gains = [8, 12, 6]\ndata_rates_sps = [500]",
    )
    found = failed(run_once(tmp_path, plan)[0].run)
    offsets = {("offset_change", f"gain {pga}, {sign}300 mV") for pga in (8, 12) for sign in "+-"}
    assert found == {*offsets, ("response_150_hz", "500 SPS"), ("response_high", "500 SPS")}


def test_a_jig_without_a_network_does_not_run_that_test(sim, tmp_path):
    edit(sim.file, "impedance = 16\n", "")
    plan = only(tmp_path, ["offset", "input_impedance"])
    run = run_on(sim, plan).run
    assert [test.outcome for test in run.tests] == ["pass", "skipped", "skipped", "skipped"]
    assert (run.verdict, run.notes[-1]) == (
        "pass",
        "input_impedance: Not run: the jig has no impedance network.",
    )
    edit(plan, "[settings]", "optional = []\n[settings]")
    assert run_on(sim, plan).run.verdict == "error"


@pytest.mark.parametrize(
    ("procedure", "fault"),
    [
        ("offset_range", "relay-stuck=14"),
        ("input_impedance", "relay-stuck=16"),
        ("input_impedance", "relay-welded=12"),
        ("input_impedance", "relay-welded=19"),
        ("skin_noise", "relay-stuck=19"),
        ("skin_noise", "relay-stuck=21"),
        ("common_mode", "relay-stuck=17"),
        ("common_mode", "relay-stuck=20"),
        ("common_mode", "relay-stuck=22"),
        ("leakage", "relay-stuck=11"),
        ("leakage", "relay-welded=1"),
        ("leakage", "relay-welded=9"),
    ],
)
def test_a_bad_relay_is_neither_a_pass_nor_a_fail(tmp_path, procedure, fault):
    run = run_once(tmp_path, only(tmp_path, [procedure]), faults=[fault])[0].run
    assert (run.verdict, "either the jig" in run.causes[0]) == ("error", True)


def test_a_leaky_input_is_measured_and_fails(tmp_path):
    run = run_once(tmp_path, only(tmp_path, ["input_impedance"]), faults=["leaky-input"])[0].run
    found = {m.name: m for m in run.measurements if m.verdict == "fail"}
    assert (run.verdict, {m.channel for m in found.values()}) == ("fail", {"LA-RA"})
    # The right-leg drive takes a third of the sine off the 2 Mohm, which so passes for 3.
    assert found["input_impedance"].value == pytest.approx(3, rel=0.05)


WEAK = {
    "epic": {"response_low", "impulse_shift", "impulse_slope"},
    "wireless": {"clipped", "offset_change", "response_high", "response_150_hz", "triangle_loss"},
}


@pytest.mark.parametrize("name", WEAK)
def test_a_front_ends_chain_is_recovered_from_its_bytes(tmp_path, name):
    with serving(tmp_path, seed=2, models=[name]) as sim:
        calibrated, run = run_on(sim), run_on(sim, "performance").run
    (truth,) = sim.truth["channels"]
    assert calibrated.run.verdict == "pass", calibrated.run.causes
    assert "square_wave: Not applicable" in calibrated.run.notes[0]
    assert replay(calibrated.folder).run.verdict == "pass"
    (channel,) = json.loads((calibrated.folder / "calibration.json").read_text("utf-8"))["channels"]
    assert channel["gain"] == pytest.approx(truth["gain"], rel=0.005)
    assert channel["offset_counts"] == pytest.approx(
        truth["offset_counts"], abs=channel["offset_uncertainty"] * 1.5
    )
    found = {
        m.name: m.value for m in run.measurements if m.name.endswith(("corner", "frequency", "_q"))
    }
    assert found == pytest.approx(
        {key: truth[key] for key in truth.keys() - channel.keys()}, rel=0.03
    )
    assert run.verdict == "fail"
    assert {name for name, _ in failed(run)} >= WEAK[name]


def test_ecg_runs_on_a_front_end(tmp_path):
    plan = plan_file(tmp_path, "[settings]\nbeats = [{bpm = 75}]", "ecg")
    run = run_once(tmp_path, plan, models=["wireless"])[0].run
    assert run.verdict == "pass", run.causes


def test_the_docs_example_calibrates_and_many_tones_agree_with_single_ones(tmp_path):
    save_examples(tmp_path, "front-ends")
    done = rig(
        "run",
        "production",
        "--sim",
        "--model",
        "serial-lines",
        "--profile",
        "board.toml",
        "--json",
        "--no-report",
        cwd=tmp_path,
    )
    calibration = json.loads(done.stdout)["calibration"]
    edit(calibration := tmp_path / calibration, '"simulated": true', '"simulated": false')
    (tmp_path / "raw.csv").write_text("II\n2048\n2172\n")
    mv = read_millivolts(tmp_path / "raw.csv", calibration, Hints(500, "counts")).mv["II"]
    assert mv == pytest.approx([0, 1], abs=0.08)
    with serving(tmp_path, models=["serial-lines"]) as sim:
        many, single = (
            {
                m.name: m.value
                for m in run_on(
                    sim,
                    only(tmp_path, ["frequency_response"], f"multi_tone = {on}"),
                    profile=str(tmp_path / "board.toml"),
                ).run.measurements
            }
            for on in ("true", "false")
        )
    assert many == pytest.approx(single, abs=1.5)
    assert many["high_corner"] == pytest.approx(100, rel=0.03)


def test_a_meter_as_the_digitizer(tmp_path):
    (profile := tmp_path / "meter.toml").write_text(
        (FOLDER / "epic.toml").read_text("utf-8").replace('"binary"', '"meter"'), "utf-8"
    )
    with serving(tmp_path, models=["epic-on-meter"]) as sim:
        run = run_on(sim, profile=str(profile)).run
    gain = next(m.value for m in run.measurements if m.name == "gain")
    assert (run.verdict, gain) == (
        "pass",
        pytest.approx(sim.truth["channels"][0]["gain"], rel=0.005),
    )


def test_a_stream_that_does_not_fit_its_profile_is_a_bench_error(tmp_path):
    save_examples(tmp_path, "front-ends")
    with serving(tmp_path, models=["epic"]) as sim:
        run = run_on(sim, profile=str(tmp_path / "board.toml")).run
    assert (run.verdict, "profile" in run.causes[0]) == ("error", True)
    edit(tmp_path / "board.toml", "zero_counts = 2048", "zero_count = 2048")
    with pytest.raises(InputError, match="did you mean 'zero_counts'"):
        load_profile(str(tmp_path / "board.toml"))


def pieces(framing, data, size):
    found = [
        piece for at in range(0, len(data), size) for piece in framing.feed(data[at : at + size])
    ]
    return [
        (p.block, p.first + at, int(value))
        for p in found
        for at, value in enumerate(p.counts[:, 0])
    ]


@given(st.integers(1, 40))
def test_framing_numbers_samples_across_damage_losses_and_blocks(size):
    wireless = load_profile("wireless")
    assert pieces(Lines(wireless), b"48\r\n1\r\n2x\r\n\r\n3\n4", size) == [(0, 0, 1), (0, 2, 3)]
    source = SampleSource(
        kind="binary", sample="u1", packet_bytes=4, header_bytes=2, sync="A5", counter="u1"
    )
    data = bytes.fromhex("a5 07  a500 01a5  a501 0304  a503 0708  a5")
    assert [
        (n, v)
        for _, n, v in pieces(Packets(wireless.model_copy(update={"source": source})), data, size)
    ] == [(0, 1), (1, 0xA5), (2, 3), (3, 4), (6, 7), (7, 8)]
    packets = np.array([[number, *[9] * 15] for number in (265, 266, 0)], ">u2").tobytes()
    assert [found[:2] for found in pieces(Packets(wireless), packets, size)][23:26] == [
        (0, 3998),
        (0, 3999),
        (1, 0),
    ]

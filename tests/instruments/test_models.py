"""Every instrument and firmware that the simulator offers, under the same contracts."""

from contextlib import closing

import numpy as np
import pytest
import serial

from rig.bench.file import load_bench
from rig.bench.hardware import Hardware
from rig.errors import BenchError, InputError
from rig.instruments.models import GENERATORS, recognize
from rig.instruments.scpi import Scpi
from rig.sim.options import MODELS
from rig.system.wirelog import WireLog
from tests.helpers import assert_safe, errors_against_truth, plan_file, run_on, run_once, serving

REMOTE_GENERATORS = [name for name in MODELS["generator"] if "manual" not in name]
BENCHES = [
    ("dg1032z", "34465a", "waveshare", "0.16.13", "sr47-3"),
    ("sdg1032x", "34401a", "daq970a", "0.11.0"),
    ("sdg2042x", "waveshare-reversed", "shimmer3r"),
    ("no-meter", "34970a", "0.15.0"),
    ("manual-generator", "manual-jig", "sr47-3"),
]


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [("corrupt-byte=2", "error"), ("missing-byte=2", "error"), ("spikes", "fail")],
)
def test_with_no_crc_a_damaged_stream_is_not_held_against_the_unit(tmp_path, fault, verdict):
    run = run_once(tmp_path, "selftest", faults=[fault], models=["0.11.0"])[0].run
    assert run.verdict == verdict
    assert ("no CRC" in run.causes[0]) == (verdict == "error")
    assert ("fail" in [m.verdict for m in run.measurements]) == (verdict == "fail")


def test_the_benches_cover_every_model_but_the_defaults():
    assert {name for names in MODELS.values() for name in names[1:]} - {
        *MODELS["unit"],
        "epic",
        "wireless",
    } == set(sum(BENCHES, ()))


@pytest.mark.parametrize("models", BENCHES, ids="+".join)
def test_production_passes_and_is_right(tmp_path, models):
    """This seed's errors lie well inside U, so that noise cannot tip one over."""
    with serving(tmp_path, seed=3, models=models) as sim:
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


@pytest.mark.parametrize("model", REMOTE_GENERATORS[1:])
def test_ecg_passes_on_every_generator(tmp_path, model):
    beats = "[settings]\nbeats = [{bpm = 45, qrs_uv = 100}, {bpm = 185, qrs_uv = 10000}]"
    with serving(tmp_path, models=[model]) as sim:
        run = run_on(sim, plan_file(tmp_path, f'procedures = ["beats"]\n{beats}', "ecg")).run
    assert run.verdict == "pass", run.causes


def opened(sim):
    hardware = Hardware(load_bench(sim.file))
    hardware.open_instruments()
    return closing(hardware)


@pytest.mark.parametrize("model", REMOTE_GENERATORS)
def test_generator_contract(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim, opened(sim) as hardware:
        generator = hardware.generator
        sim.output.load_ohm, sim.output.inverted, sim.output.on = 50, True, True
        generator.prepare()
        assert (sim.output.on, sim.output.inverted) == (False, False)
        generator.dc(-1.2)
        generator.output(True)
        assert sim.circuit.at_meter() == pytest.approx((-1.2, 0, 0), abs=0.02)
        shape = np.repeat(np.append(np.linspace(-1, 1, 6553), 1), 3)  # line feeds among its bytes
        generator.arbitrary(shape, 4, 3, 0.5)
        played = sim.output.table
        assert played == pytest.approx(np.linspace(-1, 1, len(played)), abs=1e-3)
        assert sim.circuit.at_meter() == pytest.approx((0.5, 1.5 / 3**0.5, 0.25), rel=0.05)
        generator.sine(10, 2)
        assert sim.circuit.at_meter() == pytest.approx((0, 0.707, 10), abs=0.035)
        with pytest.raises(BenchError, match="set 30, but"):
            generator.sine(10, 30)


def test_a_siglent_on_a_raw_socket_plays_sines_and_refuses_waveforms(tmp_path):
    with (
        serving(tmp_path, models=["sdg2042x"]) as sim,
        closing(Scpi("generator", sim.generator_socket, WireLog())) as scpi,
    ):
        generator = recognize(scpi, GENERATORS)
        generator.sine(12, 1)
        assert sim.output.hz == 12
        with pytest.raises(InputError, match="inst0::INSTR"):
            generator.arbitrary(np.linspace(-1, 1, 100), 1, 1, 0)


@pytest.mark.parametrize(
    ("model", "percent"), [("34461a", 0.102), ("34465a", 0.078), ("34401a", 0.102)]
)
def test_meter_contract(tmp_path, model, percent):
    with serving(tmp_path, models=[model]) as sim, opened(sim) as hardware:
        hardware.generator.sine(10, 2)
        hardware.generator.output(True)
        reading = hardware.meter.ac_rms(0.707, 10)
        assert reading.volts == pytest.approx(sim.circuit.at_meter()[1], abs=reading.limit_v)
        assert 100 * reading.limit_v / reading.volts == pytest.approx(percent, abs=0.002)
        hardware.generator.dc(5)
        with pytest.raises(BenchError, match="overload"):
            hardware.meter.dc(1)


@pytest.mark.parametrize("model", [name for name in MODELS["jig"] if "manual" not in name])
def test_relay_board_contract(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim:
        sim.coils.commanded = 0b1010
        with opened(sim) as hardware:
            assert sim.coils.commanded == 0
            first = min(hardware.file.jig.relays.values())
            for bits in ({0, 11}, {11, 12, 3}, set()):
                hardware.board.set_closed(frozenset(first + bit for bit in bits))
                assert sim.coils.commanded == sum(1 << bit for bit in bits)
            sim.coils.command = lambda mask: None
            with pytest.raises(BenchError, match="read"):
                hardware.board.set_closed(frozenset({first}))


def test_the_simulated_waveshare_gives_the_recorded_frames(tmp_path):
    with (
        serving(tmp_path, models=["waveshare-reversed"]) as sim,
        serial.serial_for_url(sim.jig_port, timeout=20) as port,
    ):
        for request, reply in (
            ("01050000FF008C3A",) * 2,
            ("010500FF0000FDFA",) * 2,
            ("0101000000203DD2", "01010400000000FBD1"),
        ):
            port.write(bytes.fromhex(request))
            assert port.read(len(reply) // 2).hex().upper() == reply
        sim.coils.commanded = 1 << 11
        port.write(bytes.fromhex("0101000000203DD2"))
        assert port.read(9) == bytes.fromhex("01010400000800FC11")


@pytest.mark.parametrize(
    ("model", "request_", "reply"),
    [
        ("0.11.0", "2E", "FF2F030000000B00"),
        ("0.11.0", "A3 96", "FF"),
        ("shimmer3r", "3F", "FF250A"),
        ("shimmer3r", "72", "FF8A712000"),
    ],
)
def test_other_firmware_answers_as_recorded(tmp_path, model, request_, reply):
    """On 0.11, A3 is unknown, so its argument runs as a command."""
    with (
        serving(tmp_path, models=[model]) as sim,
        serial.serial_for_url(sim.unit_port, timeout=20) as port,
    ):
        port.write(bytes.fromhex(request_))
        assert port.read(len(reply) // 2).hex().upper() == reply

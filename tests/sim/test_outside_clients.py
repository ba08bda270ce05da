"""The simulator, driven by clients that other people wrote."""

import numpy as np
import pytest
import serial

from tests.helpers import not_under_wine, pty_only, serving, wait_until

VISA_OPTIONS = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
TEST_SIGNAL_REGISTERS = bytes.fromhex("03 a3 10 45 45 00 00 00 02 01")  # square wave, gain 4
TEST_SIGNAL_COUNTS = 13981  # 1/2400 of the reference, at gain 4

with_pymeasure = not_under_wine("PyMeasure needs to list COM ports, which Wine cannot")


@pty_only
def test_pyshimmer_streams_the_test_signal(tmp_path):
    from pyshimmer import EChannelType, ShimmerBluetooth
    from pyshimmer.dev.channels import ESensorGroup

    packets = []
    with serving(tmp_path, speed=4) as sim, ShimmerBluetooth(serial.Serial(sim.unit_port)) as unit:
        unit.set_sampling_rate(512)
        unit.set_sensors([ESensorGroup.EXG1_24BIT, ESensorGroup.EXG2_24BIT])
        for chip in (0, 1):
            unit.set_exg_register(chip, 0, TEST_SIGNAL_REGISTERS)
        assert unit.get_exg_register(0).ch1_gain == 4
        unit.add_stream_callback(packets.append)
        unit.start_streaming()
        wait_until(lambda: len(packets) > 1100)  # two whole periods
        unit.stop_streaming()
    for channel in (EChannelType.EXG_ADS1292R_1_CH1_24BIT, EChannelType.EXG_ADS1292R_2_CH2_24BIT):
        low, high = np.percentile([packet[channel] for packet in packets], [20, 80])
        assert (high - low) / 2 == pytest.approx(TEST_SIGNAL_COUNTS, rel=0.025)


@with_pymeasure
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_generator(sim):
    from pymeasure.instruments.agilent import Agilent33500

    generator = Agilent33500(sim.generator_address, **VISA_OPTIONS)
    generator.reset()
    generator.shape = "SIN"
    generator.frequency = 10
    generator.amplitude = 1.0
    generator.output = True
    assert generator.shape == "SIN"
    assert generator.frequency == 10
    assert generator.output is True
    # Left at its 50 ohm setting, it gives the divider twice what it says.
    assert sim.circuit.at_meter().rms_v == pytest.approx(2 / 8**0.5, rel=0.03)
    generator.output_load = "INF"
    assert generator.amplitude == pytest.approx(2)
    assert generator.check_errors() == []
    generator.adapter.close()


@with_pymeasure
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_rigol(tmp_path):
    from pymeasure.instruments.rigol import DG800

    with serving(tmp_path, models=["dg1032z"]) as sim:
        generator = DG800(sim.generator_socket, **VISA_OPTIONS)
        channel = generator.channel_1
        channel.high_impedance = True
        channel.sine = (10, 2, 0, 0)  # hertz, volts peak to peak, offset and phase
        channel.output_enabled = True
        assert channel.output_enabled
        _, hz, volts_pp, *_ = channel.waveform
        assert hz == 10
        assert volts_pp == 2
        assert sim.circuit.at_meter().rms_v == pytest.approx(0.707, rel=0.03)
        generator.adapter.close()


@with_pymeasure
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_siglent_over_vxi11(tmp_path):
    from pymeasure.instruments.teledyne import TeledyneT3AFG

    with serving(tmp_path, models=["sdg2042x"]) as sim:
        generator = TeledyneT3AFG(sim.generator_vxi11, **VISA_OPTIONS)
        channel = generator.ch_1
        channel.wavetype = "SINE"
        channel.frequency = 10
        channel.amplitude = 2
        channel.output_enabled = True
        assert channel.wavetype == "SINE"
        assert channel.frequency == 10
        assert channel.amplitude == 2
        assert channel.output_enabled
        assert sim.circuit.at_meter().rms_v == pytest.approx(0.707, rel=0.05)
        generator.adapter.close()

"""The simulator, driven by clients that other people wrote."""

import numpy as np
import pytest
import serial

from tests.helpers import pty_only, serving, wait_until


@pty_only
def test_pyshimmer_streams_the_test_signal(tmp_path):
    from pyshimmer import EChannelType, ShimmerBluetooth
    from pyshimmer.dev.channels import ESensorGroup

    packets = []
    with serving(tmp_path, speed=4) as sim, ShimmerBluetooth(serial.Serial(sim.unit_port)) as unit:
        unit.set_sampling_rate(512)
        unit.set_sensors([ESensorGroup.EXG1_24BIT, ESensorGroup.EXG2_24BIT])
        for chip in (0, 1):
            unit.set_exg_register(chip, 0, bytes.fromhex("03a3104545000000 0201"))
        assert unit.get_exg_register(0).ch1_gain == 4
        unit.add_stream_callback(packets.append)
        unit.start_streaming()
        wait_until(lambda: len(packets) > 1100)
        unit.stop_streaming()
    for channel in (EChannelType.EXG_ADS1292R_1_CH1_24BIT, EChannelType.EXG_ADS1292R_2_CH2_24BIT):
        low, high = np.percentile([packet[channel] for packet in packets], [20, 80])
        assert (high - low) / 2 == pytest.approx(13981, rel=0.025)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_generator(sim):
    from pymeasure.instruments.agilent import Agilent33500

    generator = Agilent33500(
        sim.generator_address, visa_library="@py", read_termination="\n", write_termination="\n"
    )
    generator.reset()
    generator.shape, generator.frequency, generator.amplitude = "SIN", 10, 1.0
    generator.output = True
    assert (generator.shape, generator.frequency, generator.output) == ("SIN", 10, True)
    # Left at its 50 ohm setting, it gives the divider twice what it says.
    assert sim.circuit.at_meter()[1] == pytest.approx(2 / 8**0.5, rel=0.03)
    generator.output_load = "INF"
    assert generator.amplitude == pytest.approx(2)
    assert generator.check_errors() == []
    generator.adapter.close()


ENDS = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_rigol(tmp_path):
    from pymeasure.instruments.rigol import DG800

    with serving(tmp_path, models=["dg1032z"]) as sim:
        generator = DG800(sim.generator_socket, **ENDS)
        channel = generator.channel_1
        channel.high_impedance = True
        channel.sine = (10, 2, 0, 0)
        channel.output_enabled = True
        assert channel.output_enabled
        assert channel.waveform[1:3] == [10, 2]
        assert sim.circuit.at_meter()[1] == pytest.approx(0.707, rel=0.03)
        generator.adapter.close()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_siglent_over_vxi11(tmp_path):
    from pymeasure.instruments.teledyne import TeledyneT3AFG

    with serving(tmp_path, models=["sdg2042x"]) as sim:
        generator = TeledyneT3AFG(sim.generator_vxi11, **ENDS)
        channel = generator.ch_1
        channel.wavetype, channel.frequency, channel.amplitude = "SINE", 10, 2
        channel.output_enabled = True
        assert (channel.wavetype, channel.frequency, channel.amplitude) == ("SINE", 10, 2)
        assert channel.output_enabled
        assert sim.circuit.at_meter()[1] == pytest.approx(0.707, rel=0.05)
        generator.adapter.close()

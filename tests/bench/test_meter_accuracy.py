"""A meter's accuracy, as the bench file states it."""

import pytest

from rig.bench.file import load_bench
from rig.bench.meter_accuracy import MeterAccuracy
from rig.errors import BenchError, InputError
from rig.instruments.meter import Meter
from tests.instruments.helpers import opened


def state(sim, keys, reading_pct=0.2):
    lines = [f"{key} = {{ reading_pct = {reading_pct}, range_pct = 0.01 }}" for key in keys]
    sim.file.write_text("\n".join([sim.file.read_text(), "[meter.accuracy]", *lines]))


def test_a_stated_limit_replaces_only_its_own_and_is_recorded(sim):
    state(sim, ["ac_from_10hz", "dc_1v"])
    with opened(sim) as hardware:
        hardware.generator.sine(10, 2)
        hardware.generator.output(True)
        stated = hardware.meter.ac_rms(0.707, 10)
        of_its_model = hardware.meter.ac_rms(0.707, 7)
        hardware.generator.dc(1)
        level = hardware.meter.dc(1)
        meter = hardware.identity().instruments[1]
    assert stated.limit_v == pytest.approx(0.002 * stated.volts + 0.0001)
    assert of_its_model.limit_v == pytest.approx(0.0035 * of_its_model.volts + 0.0003)
    assert level.limit_v == pytest.approx(0.002 * level.volts + 0.0001)
    assert meter.stated_accuracy == {"dc_1v": (0.2, 0.01), "ac_from_10hz": (0.2, 0.01)}
    assert Meter.ac_specs[10] == (0.06, 0.03)


@pytest.mark.parametrize("model", ["34460A", "34470A"])
def test_a_model_with_no_sourced_accuracy_needs_all_of_it_stated(sim, model):
    sim.meter.on("*IDN?", lambda _: f"Keysight Technologies,{model},MY1,A.03.03")
    *most, last = MeterAccuracy.model_fields
    before = sim.file.read_text()
    state(sim, most)
    with pytest.raises(BenchError, match=rf"{model}.*\[meter.accuracy\]: {last},"):
        opened(sim)
    sim.file.write_text(before)
    state(sim, [*most, last])
    with opened(sim) as hardware:
        assert hardware.meter.dc(0).limit_v == pytest.approx(1e-5, rel=0.1)


@pytest.mark.parametrize(("key", "fraction"), [("dc_10v", 0.000035), ("ac_from_10hz", 0.0006)])
def test_a_fraction_does_not_pass_for_a_percentage(sim, key, fraction):
    state(sim, [key], fraction)
    with pytest.raises(InputError, match=f"meter.accuracy.{key}.reading_pct"):
        load_bench(sim.file)

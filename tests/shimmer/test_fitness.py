"""A unit that is recording or docked, before a run or in the middle of one."""

import pytest

from rig.errors import BenchError
from rig.shimmer import probes
from rig.shimmer.setups import Setup
from tests.helpers import serving
from tests.shimmer.helpers import holding, in_simulator

NOISE = Setup.shorted(1)


@pytest.mark.parametrize(
    ("fault", "headline"), [("low-battery", "Charge the unit"), ("no-exg-board", "Use an ECG unit")]
)
def test_a_refused_unit_goes_on_recording(tmp_path, fault, headline):
    with serving(tmp_path, faults=["left-logging", fault]) as sim, holding(sim) as hardware:
        with pytest.raises(BenchError) as raised:
            hardware.open_unit()
        assert hardware.make_safe() == []
        assert sim.firmware.sensing
        assert raised.value.headline == headline
        assert hardware.notes == []


def test_a_recording_that_is_stopped_is_noted(tmp_path):
    faults = ["left-logging", "status-push"]
    with serving(tmp_path, faults=faults) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        assert not sim.firmware.sensing
        shimmer.start(NOISE)
        hardware.confirm_unit()
        assert hardware.notes == ["The unit was recording to its card; the rig stopped that."]


@pytest.mark.parametrize("model", ["1.1.3", "0.15.0"])
def test_a_moment_in_the_dock_ends_the_next_capture(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        shimmer.start(NOISE)
        in_simulator(sim, lambda: sim.firmware.dock(True), shimmer)
        in_simulator(sim, lambda: sim.firmware.dock(False), shimmer)
        with pytest.raises(BenchError, match=r"^Take the unit out of its dock"):
            shimmer.capture(0.1, settle_s=0)


def test_docking_is_not_taken_for_a_stalled_sample_timer(tmp_path):
    with serving(tmp_path, faults=["docked-later=1"]) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        with pytest.raises(BenchError, match="docked during the run"):
            probes.stream(shimmer, NOISE, 2, crc_bytes=None, logging=False)


def test_docking_whose_push_was_lost_is_found_at_the_end(sim):
    def dock_unheard():
        send = sim.firmware.send
        sim.firmware.send = lambda message: None
        sim.firmware.dock(True)
        sim.firmware.send = send

    with holding(sim) as hardware:
        hardware.confirm_unit()  # there is no unit yet
        shimmer = hardware.open_unit()
        shimmer.start(NOISE)
        in_simulator(sim, dock_unheard, shimmer)
        shimmer.capture(0.1, settle_s=0)
        with pytest.raises(BenchError, match="docked during the run"):
            hardware.confirm_unit()


def test_docking_where_it_is_allowed_is_noted_once(tmp_path):
    with serving(tmp_path, faults=["docked-later=1"]) as sim, holding(sim, jig=False) as hardware:
        shimmer = hardware.open_unit()
        shimmer.start(NOISE)
        shimmer.capture(0.5, settle_s=0)
        hardware.confirm_unit()
        assert hardware.notes == ["The unit was in its dock, which may add noise."]


def test_a_recording_that_docking_ends_is_not_the_firmwares_fault(sim):
    with holding(sim, jig=False) as hardware:
        shimmer = hardware.open_unit()
        start_logging = shimmer.start_logging

        def start_logging_and_dock():
            start_logging()
            in_simulator(sim, lambda: sim.firmware.dock(True), shimmer)

        shimmer.start_logging = start_logging_and_dock
        assert probes.logging_alone(shimmer, NOISE) == {}


@pytest.mark.parametrize("model", ["1.1.3", "0.16.13"])
def test_a_recording_begun_by_the_button_is_a_bench_error(tmp_path, model):
    """While it records, 1.x refuses new registers, and 0.x takes them but streams with the old."""
    with serving(tmp_path, models=[model]) as sim, holding(sim) as hardware:
        found = bytes(sim.firmware.infomem)
        shimmer = hardware.open_unit()
        shimmer.start(NOISE)
        in_simulator(sim, lambda: sim.firmware.sense(streaming=True, logging=True), shimmer)

        def finish_the_run():
            shimmer.start(Setup.square_wave())
            hardware.confirm_unit()

        with pytest.raises(BenchError, match="began to record"):
            finish_the_run()
        assert hardware.make_safe() == []
        assert sim.firmware.infomem == found
        assert not sim.firmware.sensing

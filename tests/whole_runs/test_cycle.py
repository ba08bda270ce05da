"""What keeps `production` short, counted in its wire log rather than timed."""

import re
import time

import pytest

from rig.bench.jig import SHORTED, Feed, Route
from rig.bench.live import LiveBench
from rig.bench.stimulus import Dc, DividedDc, Sine
from rig.bench.stopwatch import Stopwatch
from rig.errors import InputError
from rig.results.plan import built_in_folder
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.shimmer import ShimmerUnit
from tests.helpers import assert_safe, plan_file, run_on, run_only, serving
from tests.shimmer.helpers import holding


def sent(session, device):
    log = (session.folder / "raw/wire.log").read_text()
    return re.findall(rf"^ *[\d.]+ ({device}) +> (.*)$", log, re.MULTILINE)


def test_each_start_takes_one_write_and_is_read_back(passed):
    names = [text.split("(")[1].rstrip(")") for _, text in sent(passed, "unit")]
    starts = [at for at, name in enumerate(names) if name == "start streaming"]
    assert len(starts) == 4
    for at in starts[1:]:
        assert names[at - 2 : at + 2] == [
            "stop streaming",
            "write settings",
            "start streaming",
            "read settings",
        ]


def test_the_generator_is_set_while_the_unit_starts(passed):
    commands = [text for _, text in sent(passed, "unit|generator")]
    starts = [at for at, text in enumerate(commands) if "start streaming" in text]
    assert commands[starts[0] + 1] == "SOUR1:FUNC SIN"
    assert "SOUR1:FUNC DC" in commands[starts[-1] + 1 : starts[-1] + 6]


def test_the_record_says_where_the_time_went(passed):
    timing = passed.run.timing
    assert {"connecting", "restarting the stream", "capturing"} <= set(timing.spent_s)
    assert sum(timing.spent_s.values()) == pytest.approx(timing.total_s, abs=0.01)


def test_a_write_that_is_ignored_between_two_streams_fails_the_unit(tmp_path):
    with serving(tmp_path) as sim:
        write = sim.firmware._memory.write_infomem
        writes = []

        def ignore_the_second(args):
            writes.append(args)
            return b"\xff" if len(writes) == 2 else write(args)

        sim.firmware._memory.write_infomem = ignore_the_second
        settings = bytes(sim.firmware.infomem)
        run = run_on(sim).run
        assert_safe(sim, settings)
    assert run.verdict == "fail"
    assert "acknowledged its chip 1 registers but reports other values" in run.causes[0]


def test_a_generator_that_steps_during_a_sweep_is_an_error(tmp_path):
    with serving(tmp_path) as sim:
        steady = sim.circuit.wave_gain
        sim.circuit.wave_gain = lambda t_s: steady(t_s) * (1 if sim.meter.replies < 8 else 0.98)
        plan = plan_file(tmp_path, 'procedures = ["trip_points"]\ncalibrates = false')
        run = run_on(sim, plan).run
    assert run.verdict == "error"
    assert "error changed by 24 mV during a sweep" in re.sub(r"2\d mV", "24 mV", run.causes[0])


def test_a_plan_that_is_refused_does_not_open_the_bench_ahead(sim, tmp_path):
    with pytest.raises(InputError, match="no procedure 'gian'"):
        run_on(sim, plan_file(tmp_path, 'procedures = ["offset", "gain", "gian"]'))
    assert sim.generator.replies == 0


@pytest.mark.long
def test_a_plan_that_limits_rl_with_the_drive_on_still_gets_it(tmp_path):
    limit = "[limits.rl_off_when_open]\nhigh = 100"
    run = run_only(tmp_path, ["open_and_connected"], limit)[0].run
    assert "rl_off_when_open" in {m.name for m in run.measurements}


@pytest.mark.parametrize("stimulus", [Sine(10, 15), Dc(1.0), DividedDc(9.9)], ids=str)
@pytest.mark.parametrize("feed", [Feed.DIRECT, Feed.DIVIDED])
def test_the_last_tests_stimulus_is_off_before_a_route_leads_to_it(sim, stimulus, feed):
    with holding(sim) as hardware:
        hardware.open_instruments()
        bench = LiveBench(hardware, Tape(), Stopwatch())
        with bench.apply(stimulus, to="LL", measured=False):
            assert sim.output.on
        bench.rest()
        on_when_switched = []
        sim.circuit.on_contacts = lambda closed: on_when_switched.append(
            feed in closed and "la_drive" in closed and sim.output.on
        )
        with bench.connect(Route(("LA",), feed)):
            assert not sim.output.on
    assert not any(on_when_switched)


@pytest.mark.long
def test_a_pause_or_a_change_after_a_watched_switch_lets_no_old_sample_in(tmp_path):
    ll_open = Route(open=("LL",))

    def ll_is_off(latest):
        return latest.off("LL")[-1]

    with serving(tmp_path, speed=1) as sim, holding(sim) as hardware:
        hardware.open_instruments()
        bench = LiveBench(hardware, Tape(), Stopwatch())
        unit = ShimmerUnit(hardware.open_unit(), bench, Tape(), Stopwatch())
        unit.configure(Setup.lead_off())
        with bench.connect(SHORTED):
            unit.capture(0.05)
        time.sleep(1.2)
        assert ll_is_off(unit.capture_switching(ll_open, ll_is_off, most_s=1))
        with bench.connect(SHORTED):
            time.sleep(0.5)
        with bench.connect(ll_open):
            assert unit.capture(0.1, settle_s=0.1).off("LL").all()


def test_a_plan_with_only_the_older_limits_of_its_own_still_runs(sim, tmp_path):
    limits = (built_in_folder() / "limits.toml").read_text("utf-8")
    plan = tmp_path / "alone.toml"
    text = limits.replace("[limits.chip_temperature]", "[limits.something_else]")
    plan.write_text(f'procedures = ["offset"]\n{text}', encoding="utf-8")
    assert run_on(sim, plan).run.verdict == "pass"

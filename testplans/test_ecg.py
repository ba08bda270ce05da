"""Known beats, played into the unit and measured as a user's recording would be."""

import math

import numpy as np
import pytest

from rig.analysis.level import swing_mv
from rig.analysis.periodic import aligned, peak_heights_mv
from rig.analysis.trace import Capture, Floats, Trace
from rig.ecg import Heartbeat, describe
from rig.ecg.description import DURATIONS
from rig.fixtures import (
    Bench,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Unit,
    Waveform,
    figures,
    normal,
)
from rig.fixtures.repeats import Values, require_miss_repeats

CAPTURE_S = 8
SLOW_CAPTURE_S = 30  # ten beats leave it to chance how far slow samples miss the peak
#: Its period is no multiple of any sample period, so the samples slide across the R wave.
SLIDING_BEAT = Heartbeat(bpm=77)
#: A beat whose swing is outside these shares of what was played has not arrived.
LEAST_SWING = 0.4
MOST_SWING = 2
SLOW = pytest.mark.needs(Need.RATES)


@pytest.mark.measures("clipped", "heart_rate_error", "r_height_error", "qrs_error")
def test_beats(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, beat: Heartbeat
) -> None:
    """On the first lead, rate, R height and intervals come out as they were played."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    played_mv = bench.true_scale(_waveform(beat)) * beat.qrs_uv / 1000
    lead, capture, heights = _play(bench, unit, record, beat, CAPTURE_S)

    height_mv = normal(heights.mean(), heights.std() / math.sqrt(len(heights)), "scatter")
    found = describe(capture[lead].evenly(capture.rate_hz), capture.rate_hz)
    record("clipped", capture.clipped_pct(lead), lead)
    record("heart_rate_error", (found.heart_rate_bpm or 0) - beat.bpm, lead)
    record("r_height_error", 100 * (height_mv / played_mv - 1), lead)
    at_s = beat.boundaries_s()
    for name, (start, end, _) in DURATIONS.items():
        if name == "qrs" or not beat.merges:  # merged, P and T have no boundary between them
            error_ms = (found.durations_ms[name] or 0) - 1000 * (at_s[end] - at_s[start])
            record(f"{name}_error", error_ms, lead)


@pytest.mark.parametrize(
    "rate_hz", [pytest.param(102.4, marks=SLOW), pytest.param(204.8, marks=SLOW), 512]
)
def test_r_height_variation(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, rate_hz: float
) -> None:
    """Slow sampling misses the R peak by varying amounts (user guide, section 4.4)."""
    unit.configure(Setup.ecg(settings.gains[-1]).at(rate_hz))
    name = "r_variation"
    seconds = CAPTURE_S
    if rate_hz < 512:
        name = "r_variation_when_slow"
        seconds = SLOW_CAPTURE_S
    lead, capture, heights = _play(bench, unit, record, SLIDING_BEAT, seconds)

    def play_again() -> Values | None:
        with bench.apply(_waveform(SLIDING_BEAT), to=unit.leads[lead]):
            again = unit.extra_capture(seconds, whole=seconds <= CAPTURE_S)
        if again is None:
            return None
        return {name: _variation_pct(_r_heights_mv(again[lead], SLIDING_BEAT))}

    require_miss_repeats(record, {name: _variation_pct(heights)}, play_again)
    record(name, _variation_pct(heights), lead, condition=f"{capture.rate_hz:g} Hz")


def _variation_pct(heights_mv: Floats) -> float:
    return float(100 * np.ptp(heights_mv) / heights_mv.max())


def _waveform(beat: Heartbeat) -> Waveform:
    return Waveform.of(str(beat), beat.mv, beat.period_s)


def _play(
    bench: Bench, unit: Unit, record: Recorder, beat: Heartbeat, seconds: float
) -> tuple[str, Capture, Floats]:
    """Play a beat on the first lead. Returns the lead, its capture and each R wave's height."""
    wave = _waveform(beat)
    lead, electrode = next(iter(unit.leads.items()))
    with bench.apply(wave, to=electrode):
        capture = unit.capture(seconds, whole=seconds <= CAPTURE_S)  # a drop-out could hide a beat
    record.show(figures.traces(str(beat), capture, [lead]))
    share = swing_mv(capture[lead]) / wave.mv_pp
    if not LEAST_SWING < share < MOST_SWING:
        relays = Route((electrode,), Feed.DIVIDED).relays()
        record.raise_path_error(
            f"The beat on {electrode} arrives at {share:.0%} of its size", relays
        )
    return lead, capture, _r_heights_mv(capture[lead], beat)


def _r_heights_mv(trace: Trace, beat: Heartbeat) -> Floats:
    lined_up = aligned(trace, _waveform(beat).mv, beat.period_s)
    at_s = beat.boundaries_s()
    pq_segment_s = at_s["p_off"], at_s["qrs_on"]
    return peak_heights_mv(lined_up, beat.period_s, at_s["r"], pq_segment_s)

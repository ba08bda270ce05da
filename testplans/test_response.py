"""Performance: frequency response, and the triangle and impulse tests."""

import numpy as np
import pytest

from rig.analysis.periodic import aligned, peak_heights_mv
from rig.analysis.response import corners_hz, mains_notch, multi_tone, tone_amplitudes_mv
from rig.analysis.sine import fit_streamed_sine
from rig.analysis.trace import Floats, Trace
from rig.fixtures import Bench, Need, Recorder, Settings, Setup, Sine, Unit, Waveform, figures
from rig.fixtures.paths import prove_sine
from rig.fixtures.repeats import Values, require_miss_repeats

REFERENCE_HZ = 10
#: Whole numbers of cycles in 20 s, or in 100 s for a unit with a high-pass to trace.
SLOW_HZ = (0.05, 0.65, 2, 10)
SLOWER_HZ = (0.02, 0.03, 0.05, 0.07, 0.1, 0.13, 0.17, 0.21, 0.26, 0.32, 0.4, 0.5, 0.67, 1, 2, 10)
#: Never 50 or 60 Hz, where there is hum.
FAST_HZ = (5, 10, 20, 30, 40, 49, 59, 70, 80, 90, 100, 110, 125, 150, 175, 200, 220, 240, 300, 400)
#: These are harmonics of the mains, so a tone that is played alone is put just above.
BESIDE_HUM_HZ = {100: 101, 150: 151, 300: 301}
NOTCH_HZ = (35, 43, 46, 48, 51, 52, 54, 56, 58, 61, 62, 64, 67, 75)
#: Each band's measurement, from above one frequency up to another.
BANDS = {
    "response_low": (0.049, 0.6),
    "response_mid": (0.6, 40),
    "response_high": (40, 149),
    "response_150_hz": (149, 150),
}


@pytest.mark.measures("response_low", "response_mid", "response_high", "response_150_hz")
def test_frequency_response(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, rate_sps: int, lead: str
) -> None:
    """Against 10 Hz, as the stream gives it: each band's worst point, corners and any notch."""
    unit.configure(Setup.ecg(settings.gains[-1]).at(settings.stream_hz, rate_sps))
    prove_sine(bench, unit, record, lead)
    profile = unit.traits.profile
    fast_hz = _fast_tones_hz(unit, settings)
    if unit.can(Need.DC) or unit.traits.longest_s < 100:
        response = _together(bench, unit, lead, SLOW_HZ, 20, rate_hz=500)
    else:
        response = _together(bench, unit, lead, SLOWER_HZ, 100, rate_hz=160)
    # A Shimmer's second clock folds each fast tone onto the others, so it gets one at a time.
    if settings.multi_tone and profile:
        response |= _together(bench, unit, lead, tuple(sorted(fast_hz)), 1, rate_hz=10_000)
    else:
        response |= _one_by_one(bench, unit, lead, fast_hz)
    record.show(figures.bode(lead, response))

    for name in BANDS:
        hz, gain = _worst_in_band(name, response)
        record(name, 100 * (gain - 1), lead, cause=f"its filters or its data rate, at {hz:g} Hz")
    low_hz, high_hz = corners_hz(response)
    if low_hz:
        record("low_corner", low_hz, lead)
    if high_hz:
        record("high_corner", high_hz, lead)
    if notch := mains_notch(response):
        notch_hz, q = notch
        record("notch_frequency", notch_hz, lead)
        record("notch_q", q, lead)


def _fast_tones_hz(unit: Unit, settings: Settings) -> list[int]:
    """The fast tones that the unit can sample, and more near the mains if it may have a notch."""
    tones_hz = list(FAST_HZ)
    rate_hz = settings.stream_hz
    if unit.traits.profile:
        tones_hz += NOTCH_HZ
        rate_hz = unit.traits.profile.rate_hz
    return [hz for hz in tones_hz if hz < 0.95 * rate_hz / 2]


def _worst_in_band(name: str, response: dict[float, float]) -> tuple[float, float]:
    """The frequency that is nearest to the band's limits, or furthest past them, and its gain."""
    above_hz, up_to_hz = BANDS[name]
    band = {hz: gain for hz, gain in response.items() if above_hz < hz <= up_to_hz}
    if not band:
        return up_to_hz, 0  # what is too fast for the unit to sample counts as lost
    upward_weight = 3  # 10 % up is as bad as 30 % down
    if name == "response_mid":
        upward_weight = 1
    hz = max(band, key=lambda hz: max(upward_weight * (band[hz] - 1), 1 - band[hz]))
    return hz, band[hz]


def _together(
    bench: Bench,
    unit: Unit,
    lead: str,
    tones_hz: tuple[float, ...],
    period_s: float,
    rate_hz: float,
) -> dict[float, float]:
    """The gain at each frequency against the reference, from all the tones played at once."""
    name = f"{len(tones_hz)} tones from {tones_hz[0]:g} Hz"
    wave = Waveform.of(
        name, lambda t_s: multi_tone(t_s, tones_hz) / len(tones_hz) ** 0.5 / 2, period_s, rate_hz
    )
    with bench.apply(wave, to=unit.leads[lead]):
        trace = unit.capture(max(period_s, 4))[lead]
    found = tone_amplitudes_mv(trace, tones_hz)
    return {hz: mv / found[REFERENCE_HZ] for hz, mv in found.items()}


def _one_by_one(bench: Bench, unit: Unit, lead: str, tones_hz: list[int]) -> dict[float, float]:
    """The gain at each frequency against the reference, from one sine after another."""
    found = {}
    for hz in tones_hz:
        played_hz = BESIDE_HUM_HZ.get(hz, hz)
        seconds = 1
        if 45 < hz < 65 or hz in BESIDE_HUM_HZ:
            seconds = 3  # to tell it from hum
        with bench.apply(Sine(played_hz, 1), to=unit.leads[lead], measured=False):
            trace = unit.capture(seconds)[lead]
        found[hz] = fit_streamed_sine(trace, played_hz).peak_mv
    return {hz: mv / found[REFERENCE_HZ] for hz, mv in found.items()}


@pytest.mark.measures("triangle_loss")
def test_triangle(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, rate_sps: int, lead: str
) -> None:
    """A 1.5 mV triangle with a base of 20 ms keeps its height against one of 200 ms."""
    unit.configure(Setup.ecg(settings.gains[-1]).at(settings.stream_hz, rate_sps))
    prove_sine(bench, unit, record, lead)
    period_s = 0.7014  # no multiple of a sample period, so that the samples slide across the peak

    def triangles(t_s: Floats) -> Floats:
        return np.interp(t_s, [0.1, 0.11, 0.12, 0.3, 0.4, 0.5], [0, 1.5, 0, 0, 1.5, 0])

    trace = _played(bench, unit, record, lead, Waveform.of("triangles", triangles, period_s), 9)
    narrow = peak_heights_mv(trace, period_s, 0.11, (0.06, 0.09)).mean()
    wide = peak_heights_mv(trace, period_s, 0.4, (0.26, 0.29)).mean()
    cause = ""
    if narrow > wide:
        cause = "a high-pass that takes more off the wide triangle"
    record("triangle_loss", 100 * (1 - narrow / wide), lead, cause=cause)


@pytest.mark.measures("impulse_shift", "impulse_slope")
def test_impulse(bench: Bench, unit: Unit, record: Recorder, settings: Settings, lead: str) -> None:
    """After 3 mV for 100 ms the baseline is neither displaced nor sloping."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    prove_sine(bench, unit, record, lead)
    period_s = min(8, unit.traits.longest_s)
    wave = Waveform.of("impulse", lambda t_s: 3.0 * ((t_s >= 0.3) & (t_s < 0.4)), period_s, 2000)
    recovery = _recovery(_played(bench, unit, record, lead, wave, period_s), period_s)

    def play_again() -> Values | None:
        with bench.apply(wave, to=unit.leads[lead]):
            capture = unit.extra_capture(period_s, whole=True)
        if capture is None:
            return None
        return _recovery(aligned(capture[lead], wave.mv, period_s), period_s)

    require_miss_repeats(record, recovery, play_again)
    for name, value in recovery.items():
        record(name, value, lead)


def _recovery(trace: Trace, period_s: float) -> Values:
    """The baseline's shift in µV, and its slope in µV a second, just after the impulse."""
    t_s = trace.t_s % period_s
    before = (t_s > 0.08) & (t_s < 0.28)
    after = (t_s > 0.44) & (t_s < 0.64)
    slope, start_mv = np.polyfit(t_s[after] - 0.44, trace.mv[after], 1)
    shift_mv = start_mv - trace.mv[before].mean()
    return {"impulse_shift": 1000 * shift_mv, "impulse_slope": 1000 * slope}


def _played(
    bench: Bench, unit: Unit, record: Recorder, lead: str, wave: Waveform, seconds: float
) -> Trace:
    """Play a waveform, and return the lead's trace with its times counted from the wave's start."""
    with bench.apply(wave, to=unit.leads[lead]):
        # A wave that is played only once could be lost in a drop-out.
        capture = unit.capture(seconds, whole=seconds < 2 * wave.period_s)
    record.show(figures.traces(wave.name.capitalize(), capture, [lead]))
    return aligned(capture[lead], wave.mv, wave.period_s)

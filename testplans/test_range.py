"""Performance: amplitude, range with an electrode offset, and time base."""

import numpy as np
import pytest

from rig.analysis.sine import Tone, fit_sine, strongest_hz
from rig.fixtures import (
    Bench,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Sine,
    Unit,
    figures,
    value_of,
    within,
)
from rig.fixtures.paths import prove_sine

HZ = 10
OFFSET_MV = Feed.OFFSET_PLUS.part.offset_mv
OFFSET_TOLERANCE = 0.1
#: An offset that drives the unit to its limit moves it this far, and leaves less of the sine.
LEAST_SHIFT_MV = 1
MOST_KEPT_AT_LIMIT = 0.9
LEAST_KEPT_IF_AC_COUPLED = 0.1
GENERATOR_CLOCK_PPM = 25


@pytest.mark.measures("amplitude_error", "clipped", "linearity_error")
def test_amplitude(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, pga: int
) -> None:
    """Sines from 0.05 to 10 mV peak to peak come out at their size, in proportion, unclipped."""
    unit.configure(Setup.ecg(pga))
    prove_sine(bench, unit, record)
    ratios: dict[str, dict[float, float]] = {lead: {} for lead in unit.leads}
    for mv_pp in settings.amplitudes_mv_pp:
        for lead, electrode in unit.leads.items():
            with bench.apply(Sine(HZ, mv_pp), to=electrode) as applied:
                capture = unit.capture(2)
            ratio = unit.traits.corrected_mv(fit_sine(capture[lead], HZ)) / applied.peak_mv
            record("amplitude_error", 100 * (ratio - 1), lead, condition=f"{mv_pp:g} mVpp")
            record("clipped", capture.clipped_pct(lead), lead, condition=f"{mv_pp:g} mVpp")
            ratios[lead][mv_pp] = value_of(ratio)
    errors_pct = {}
    for lead, found in ratios.items():
        # From the best line through zero, as a share of the largest signal.
        mv_in = np.array(list(found))
        gains = np.array(list(found.values()))
        off_line = mv_in * (gains - np.average(gains, weights=mv_in**2))
        record("linearity_error", 100 * np.abs(off_line).max() / mv_in.max(), lead)
        errors_pct[lead] = {mv_pp: 100 * (gain - 1) for mv_pp, gain in found.items()}
    record.show(figures.curves("Amplitude error", "mVpp", "%", errors_pct))


@pytest.mark.needs(Need.OFFSET_SOURCE)
@pytest.mark.measures("offset_change")
def test_offset_range(bench: Bench, unit: Unit, record: Recorder, pga: int, lead: str) -> None:
    """±300 mV in series with the electrode changes a sine of ±5 mV by little."""
    unit.configure(Setup.ecg(pga))
    prove_sine(bench, unit, record, lead)
    wires = (unit.leads[lead],)
    tones = []
    for feed in (Feed.DIVIDED, Feed.OFFSET_PLUS, Feed.OFFSET_MINUS):
        with bench.apply(Sine(HZ, 10), to=Route(wires, feed), measured=False):
            tones.append(fit_sine(unit.capture(1)[lead], HZ))
    plain, plus, minus = tones
    if not (_offset_arrived(unit, plain, plus, 1) and _offset_arrived(unit, plain, minus, -1)):
        suspects = [Feed.OFFSET_PLUS, Feed.OFFSET_MINUS, "their cell"]
        record.raise_path_error(f"The ±{OFFSET_MV:g} mV do not arrive on {lead}", suspects)
    for sign, tone in (("+", plus), ("-", minus)):
        change_pct = 100 * (tone.peak_mv / plain.peak_mv - 1)
        record("offset_change", change_pct, lead, condition=f"{sign}{OFFSET_MV:g} mV")


def _offset_arrived(unit: Unit, plain: Tone, shifted: Tone, sign: int) -> bool:
    """Whether the offset shows in full, or else drives the unit to its limit."""
    if not unit.can(Need.DC):
        return shifted.peak_mv > LEAST_KEPT_IF_AC_COUPLED * plain.peak_mv
    shift_mv = sign * (shifted.offset_mv - plain.offset_mv)
    in_full = abs(shift_mv / OFFSET_MV - 1) < OFFSET_TOLERANCE
    at_limit = shift_mv > LEAST_SHIFT_MV and shifted.peak_mv < MOST_KEPT_AT_LIMIT * plain.peak_mv
    return in_full or at_limit


@pytest.mark.measures("time_base_error")
def test_time_base(bench: Bench, unit: Unit, record: Recorder, settings: Settings) -> None:
    """The unit's clock against the generator's. Positive is fast."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    lead, electrode = next(iter(unit.leads.items()))
    prove_sine(bench, unit, record, lead)
    with bench.apply(Sine(HZ, 2), to=electrode, measured=False):
        capture = unit.capture(5)
    tone = fit_sine(capture[lead], strongest_hz(capture[lead], capture.rate_hz))
    record(
        "time_base_error", within(1e6 * (HZ / tone.hz - 1), GENERATOR_CLOCK_PPM, "generator"), lead
    )

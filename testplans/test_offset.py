"""Offset and noise with the inputs shorted (user guide, section 4.5)."""

import pytest

from rig.analysis.level import Level, fit_level
from rig.errors import BenchError
from rig.fixtures import (
    SHORTED,
    Bench,
    Need,
    Recorder,
    Settings,
    Setup,
    Uncertain,
    Unit,
    figures,
    normal,
)
from rig.fixtures.paths import common_relays_of
from rig.fixtures.temperature import celsius

NOT_A_SHORT_MV = 5  # a floating input drifts or hums by far more than any working channel
#: Noise that misses its limit may be the hum's doing if that could make this share of it.
SHARE_FROM_HUM = 0.5
#: It is the unit's own if this share of it is still there with the inputs shorted in the chip.
SHARE_INSIDE = 0.8
#: What a working sensor can read.
COLDEST_C = -40
HOTTEST_C = 125


@pytest.mark.needs(Need.SHORT)
@pytest.mark.measures("hum", "offset", "offset_counts", "noise", "spikes")
def test_offset(bench: Bench, unit: Unit, record: Recorder, settings: Settings, pga: int) -> None:
    """With all electrodes joined, each lead reads close to zero, and is neither noisy nor dead."""
    unit.configure(Setup.ecg_with_temperature(pga))
    with bench.connect(SHORTED):
        capture = unit.capture(settings.capture_s)

    levels = {lead: fit_level(capture[lead]) for lead in unit.leads}
    record.show(figures.noise("Noise with shorted inputs, less hum", capture, levels))
    for lead, level in levels.items():
        largest_mv = max(abs(level.mv), level.hum_uv_peak / 1000)
        if largest_mv > NOT_A_SHORT_MV or capture.clipped_pct(lead):
            what = f"{lead} does not read like a short circuit"
            record.raise_path_error(what, SHORTED.relays(), common_relays_of(unit, lead))
        record(unit.traits.hum_limit_of(lead), level.hum_uv_peak, lead)
    _confirm_any_noise(unit, record, levels, pga, settings.capture_s)

    for lead, level in levels.items():
        mv = normal(level.mv, level.uncertainty_mv, "fit") + bench.metrology.thermal_emf_mv()
        record("offset", 1000 * mv, lead)
        record("offset_counts", mv * capture.counts_per_mv(lead) + capture.zero_counts, lead)
        record("noise", _noise_uv(level), lead)
        record("spikes", level.spike_uv, lead)
    if unit.can(Need.SHIMMER) and record.is_known("chip_temperature"):
        chip_c = celsius(capture["RESP"])
        # A dead channel gives none, nor does a run that was stored without the sensor on.
        if COLDEST_C < chip_c < HOTTEST_C:
            record("chip_temperature", chip_c, "chip 2")


def _noise_uv(level: Level) -> Uncertain:
    return normal(level.noise_uv_rms, level.noise_uncertainty_uv, "fit")


def _is_noisy(record: Recorder, level: Level) -> bool:
    too_much_noise = record.would_fail("noise", _noise_uv(level))
    return too_much_noise or record.would_fail("spikes", level.spike_uv)


def _confirm_any_noise(
    unit: Unit, record: Recorder, levels: dict[str, Level], pga: int, seconds: float
) -> None:
    """Noise on every lead, or noise that hum could explain, must stay with the chip's short."""
    noisy = [lead for lead, level in levels.items() if _is_noisy(record, level)]
    doubtful = noisy
    if len(noisy) < len(levels):
        doubtful = [lead for lead in noisy if _hum_could_explain(levels[lead])]
    if not doubtful or record.unit_has_failed or not unit.can(Need.SHIMMER):
        return
    unit.configure(Setup.shorted(pga))
    inside = unit.extra_capture(seconds)
    if inside is None:
        return
    for lead in doubtful:
        # Against the jig's figure and not the limit, so that a lead near its limit is not excused.
        if fit_level(inside[lead]).noise_uv_rms > SHARE_INSIDE * levels[lead].noise_uv_rms:
            return
    raise BenchError(
        f"{' and '.join(doubtful)} read noisy on the jig but quiet inside the chip. Hum or "
        "interference reaches the unit: put it inside the jig's shield, and run `rig bench check`.",
        headline="Check the shield",
    )


def _hum_could_explain(level: Level) -> bool:
    return level.hum_noise_uv_rms > SHARE_FROM_HUM * level.noise_uv_rms

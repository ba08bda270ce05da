"""Offset and noise with the inputs shorted (user guide, section 4.5)."""

import pytest

from rig.analysis.level import fit_level
from rig.fixtures import SHORTED, Bench, Need, Recorder, Settings, Setup, Unit, figures, normal

NOT_A_SHORT_MV = 5  # a floating input drifts or hums by far more than any working channel


@pytest.mark.needs(Need.SHORT)
@pytest.mark.measures("hum", "offset", "offset_counts", "noise", "spikes")
def test_offset(bench: Bench, unit: Unit, record: Recorder, settings: Settings, pga: int) -> None:
    """With all electrodes joined, each lead reads close to zero, and is neither noisy nor dead."""
    unit.configure(Setup.ecg(pga))
    with bench.connect(SHORTED):
        capture = unit.capture(settings.capture_s)

    levels = {lead: fit_level(capture[lead]) for lead in unit.leads}
    record.show(figures.noise("Noise with shorted inputs, less hum", capture, levels))
    for lead, level in levels.items():
        largest_mv = max(abs(level.mv), level.hum_uv_peak / 1000)
        if largest_mv > NOT_A_SHORT_MV or capture.clipped_pct(lead):
            record.raise_path_error(f"{lead} does not read like a short circuit", SHORTED.relays())
        record("hum", level.hum_uv_peak, lead)

    for lead, level in levels.items():
        mv = normal(level.mv, level.uncertainty_mv, "fit") + bench.metrology.thermal_emf_mv()
        record("offset", 1000 * mv, lead)
        record("offset_counts", mv * capture.counts_per_mv(lead) + capture.zero_counts, lead)
        record("noise", level.noise_uv_rms, lead)
        record("spikes", level.spike_uv, lead)

"""Gain from a sine on each lead in turn (user guide, section 4.5), and the wiring it proves."""

import pytest

from rig.analysis.sine import peak_gain
from rig.fixtures import Need, Recorder, Unit, figures, value_of
from rig.fixtures.sines import LIMB_LEADS, SineResponses

SWAPPED = 0.5  # more of another lead's sine than this is no crosstalk, and no jig's doing


@pytest.mark.measures("gain_error", "gain", "gain_by_equation_4", "distortion")
def test_gain(sines: SineResponses, unit: Unit, record: Recorder, pga: int, lead: str) -> None:
    """A sine of ±1 mV, measured by the meter, is reproduced at its true size and undistorted."""
    tone = sines.tone(lead)
    ratio = unit.traits.corrected_mv(tone) / sines.applied_mv

    record("gain_error", 100 * (ratio - 1), lead, cause=sines.likely_cause(lead))
    record("gain", unit.traits.nominal_gain(pga) * ratio, lead)
    offset_mv = value_of(record.earlier("offset", lead, default=1000 * tone.offset_mv)) / 1000
    by_peak = peak_gain(sines.captures[lead][lead], offset_mv, value_of(sines.applied_mv))
    record("gain_by_equation_4", unit.traits.nominal_gain(pga) * by_peak, lead)
    record.show(figures.sine_fit(lead, tone))
    if not sines.arrived(lead):
        record.raise_failures()

    record("distortion", tone.distortion_pct, lead, conclusive=sines.distorts_alone(lead))
    if tone.converter_sps and tone.nominal_sps:
        record("oscillator_error", 100 * (tone.converter_sps / tone.nominal_sps - 1), lead)


@pytest.mark.needs(Need.SEVERAL_LEADS)
@pytest.mark.measures("crosstalk")
def test_wiring(sines: SineResponses, unit: Unit, record: Recorder, pga: int) -> None:
    """Each sine appears on its own lead alone, the same way up, so that Lead III = II - I."""
    for driven, electrode in unit.leads.items():
        for lead in unit.leads:
            if lead == driven:
                continue
            # What chip 2 measures the chest against is unconfirmed, so its pick-up is not judged.
            name = "chest_pickup" if lead == "Vx-RL" else "crosstalk"
            share = sines.share(driven, lead)
            condition = f"{electrode} driven"
            if share > SWAPPED:
                cause = sines.swap(driven, lead)
                record(name, 100 * share, lead, condition=condition, cause=cause, conclusive=True)
            else:
                record(name, 100 * share, lead, condition=condition)
    record.raise_failures()  # the rest means nothing on swapped wires
    if not unit.can(Need.SHIMMER):
        return  # with no timestamps, phases cannot be compared from one capture to the next

    for lead in unit.leads:
        record("polarity", sines.polarity(lead), lead)
    # Were LL and LA driven together, II - I should be zero.
    lead_ii, lead_i = (sines.polarity(lead) * sines.share(lead, lead) for lead in LIMB_LEADS)
    record("lead_iii_error", 100 * (lead_ii - lead_i), "LL-LA")

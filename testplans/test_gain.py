"""Gain from a sine on each lead in turn (user guide, section 4.5), and the wiring it proves."""

import math

import pytest

from rig.analysis.sine import converter_rate_sps, peak_gain
from rig.fixtures import Need, Recorder, Uncertain, Unit, figures, value_of
from rig.fixtures.repeats import require_miss_repeats
from rig.fixtures.sines import LIMB_LEADS, SineResponses
from rig.fixtures.transfer import better_known

SWAPPED = 0.5  # more of another lead's sine than this is no crosstalk, and no jig's doing
LEADS_SWAPPED = "Leads swapped"


@pytest.mark.measures("gain_error", "gain", "gain_by_equation_4", "distortion")
def test_gain(sines: SineResponses, unit: Unit, record: Recorder, pga: int, lead: str) -> None:
    """A sine of ±1 mV, measured by the meter, is reproduced at its true size and undistorted.

    After a DC transfer the two methods must agree, and the gain is that of the less uncertain.
    """
    tone = sines.tone(lead)
    ratio = unit.traits.corrected_mv(tone) / sines.applied_mv
    headline = ""
    if not sines.arrived(lead):
        headline = LEADS_SWAPPED
    else:
        ratio = _better_of_both_methods(sines, unit, record, pga, lead, ratio)
    error_pct = 100 * (ratio - 1)
    if not headline and record.would_fail("gain_error", error_pct) and not record.unit_has_failed:
        sines.require_repeatable(lead)

    record("gain_error", error_pct, lead, headline=headline, cause=sines.likely_cause(lead))
    record("gain", unit.traits.nominal_gain(pga) * ratio, lead)
    offset_mv = value_of(record.earlier("offset", lead, default=1000 * tone.offset_mv)) / 1000
    by_peak = peak_gain(sines.captures[lead][lead], offset_mv, value_of(sines.applied_mv))
    record("gain_by_equation_4", unit.traits.nominal_gain(pga) * by_peak, lead)
    record.show(figures.sine_fit(lead, tone))
    if not sines.arrived(lead):
        record.raise_failures()

    record("distortion", tone.distortion_pct, lead, conclusive=sines.distorts_alone(lead))
    rate_sps = converter_rate_sps(sines.captures[lead][lead], tone)
    if rate_sps and tone.nominal_sps:
        record("oscillator_error", 100 * (rate_sps / tone.nominal_sps - 1), lead)


def _better_of_both_methods(
    sines: SineResponses, unit: Unit, record: Recorder, pga: int, lead: str, by_sine: Uncertain
) -> Uncertain:
    """Check the sine against the DC transfer, if there was one. Gains here are over the nominal."""
    nominal = unit.traits.nominal_gain(pga)
    by_dc = record.earlier("gain_by_dc", lead, default=math.nan) / nominal
    if math.isnan(value_of(by_dc)):
        return by_sine

    def difference_again() -> dict[str, Uncertain] | None:
        again = sines.tone_again(lead)
        if again is None:
            return None
        ratio = unit.traits.corrected_mv(again) / sines.applied_mv
        return {"method_difference": 100 * (ratio / by_dc - 1)}

    difference_pct = 100 * (by_sine / by_dc - 1)
    require_miss_repeats(record, {"method_difference": difference_pct}, difference_again)
    record("gain_by_sine", nominal * by_sine, lead)
    record("method_difference", difference_pct, lead)
    if record.would_fail("method_difference", difference_pct):
        return by_sine  # the documented procedure, as neither can be preferred
    return better_known(by_sine, by_dc)


@pytest.mark.needs(Need.SEVERAL_LEADS)
@pytest.mark.measures("crosstalk")
def test_wiring(sines: SineResponses, unit: Unit, record: Recorder, pga: int) -> None:
    """Each sine appears on its own lead alone, the same way up, so that Lead III = II - I."""
    for driven, electrode in unit.leads.items():
        for lead in unit.leads:
            if lead == driven:
                continue
            # The chest lead shows the limbs' currents in RL's resistor, so that is not judged.
            name = "chest_pickup" if lead == "Vx-RL" else "crosstalk"
            share = sines.crosstalk(driven, lead)
            condition = f"{electrode} driven"
            if share > SWAPPED:
                record(
                    name,
                    100 * share,
                    lead,
                    condition=condition,
                    headline=LEADS_SWAPPED,
                    cause=sines.swap(driven, lead),
                    conclusive=True,
                )
            else:
                record(name, 100 * share, lead, condition=condition)
    record.raise_failures()  # the rest means nothing on swapped wires
    if not unit.can(Need.SHIMMER):
        return  # with no timestamps, phases cannot be compared from one capture to the next

    for lead in unit.leads:
        record("polarity", sines.polarity(lead), lead)
    # Were LL and LA driven together, II - I should be zero.
    lead_ii, lead_i = (sines.polarity(lead) * sines.share(lead, lead) for lead in LIMB_LEADS)
    error_pct = 200 * (lead_ii - lead_i) / (abs(lead_ii) + abs(lead_i))
    if record.would_fail("lead_iii_error", error_pct) and not record.unit_has_failed:
        for lead in LIMB_LEADS:  # they were captured one after the other
            sines.require_repeatable(lead)
    record("lead_iii_error", error_pct, "LL-LA")

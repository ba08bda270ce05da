"""Checking the sine by a unit that is known to be good: its size, and its shape."""

from statistics import fmean

from rig.analysis.sine import fit_sine
from rig.bench.bench import Bench
from rig.bench.commissioning.findings import CheckFindings, Mark
from rig.bench.commissioning.relays import TRIAL_SINE
from rig.results.plan import Plan
from rig.results.uncertainty import expanded, value_of
from rig.shimmer.setups import Setup
from rig.unit.unit import Unit

#: Three standard deviations of the mean gain of two good chips.
_GOOD_UNIT_PCT = 0.55
_CHEST = "Vx-RL"
_LIMB = "LL-RA"


def check_sine(bench: Bench, unit: Unit, plan: Plan, findings: CheckFindings) -> None:
    """Apply the sine to a lead of each chip, and say whether it arrives as the rig believes."""
    unit.configure(Setup.ecg())
    captures = {}
    for lead in (_LIMB, _CHEST):
        with bench.apply(TRIAL_SINE, to=unit.leads[lead]) as applied:
            captures[lead] = unit.capture(1)
    tones = [fit_sine(capture[lead], TRIAL_SINE.hz) for lead, capture in captures.items()]
    applied_mv = value_of(applied.peak_mv)

    share = fmean(tone.peak_mv / tone.droop() for tone in tones) / applied_mv
    allowed_pct = _GOOD_UNIT_PCT + 100 * (expanded(applied.peak_mv) or 0) / applied_mv
    reference = "its setting"
    if applied.measured:
        reference = "the meter"
    text = f"A sine arrives at {share:.1%} of its size by {reference}, of 100 ±{allowed_pct:.1f} %"
    if 100 * abs(share - 1) <= allowed_pct:
        findings.add(Mark.OK, text)
    else:
        advice = "Check the meter and the divider, and run `rig bench calibrate`."
        findings.add(Mark.FIX, f"{text}. {advice}")

    distortion_pct = min(tone.distortion_pct for tone in tones)
    _, most_pct = plan.limits["distortion"].bounds(None)
    if most_pct is not None and distortion_pct > most_pct / 2:
        text = f"The sine is {distortion_pct:.2f} % distorted on both chips. Check the generator."
        findings.add(Mark.FIX, text)

    on_chest = fit_sine(captures[_LIMB][_CHEST], TRIAL_SINE.hz).peak_mv / applied_mv
    findings.add(
        Mark.FACT,
        f"A sine on LL shows on the chest lead at {on_chest:.0%} (a few % against RL, 33 % against "
        "Wilson's terminal)",
    )

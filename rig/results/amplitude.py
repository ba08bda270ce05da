"""A fitted sine's amplitude, with its uncertainty."""

from rig.analysis.sine import Tone
from rig.results.uncertainty import Uncertain, normal, within


def corrected_mv(tone: Tone, filter_gain: float = 1.0, filter_tolerance: float = 0.0) -> Uncertain:
    """The amplitude as it would read at DC, after analogue filters with this gain at the tone."""
    half_width = tone.droop_doubt + filter_tolerance
    droop = within(tone.droop() * filter_gain, half_width, "droop correction")
    return normal(tone.peak_mv, tone.uncertainty_mv, "fit") / droop

"""What procedures may know of a unit: its leads, its scale and what it can do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from rig.analysis.sine import Tone
from rig.bench.needs import Need
from rig.frontend.profile import Profile
from rig.results.amplitude import corrected_mv
from rig.results.uncertainty import Uncertain

#: What a procedure can need of a unit, and what to say if the unit lacks it.
ABILITIES: dict[str, str] = {
    Need.SHIMMER: "this is a test of the Shimmer's own chips or firmware",
    Need.TEST_SIGNALS: "the unit has no internal test signals",
    Need.LEAD_OFF: "the unit has no lead-off detection",
    Need.SEVERAL_LEADS: "the unit has one lead",
    Need.DC: "the unit is AC-coupled",
    Need.RATES: "the unit's sample rate is fixed",
    Need.DRIVE_SWITCH: "the unit's right-leg drive cannot be switched",
    Need.RESPIRATION: "the unit has no respiration channel, so that was not tested",
}
_SHIMMER_WIRES = {"LL-RA": ("LL", "RA"), "LA-RA": ("LA", "RA"), "Vx-RL": ("V", "RL")}


@dataclass(frozen=True)
class Traits:
    """The facts about a kind of unit that are known before it is connected."""

    wires: Mapping[str, tuple[str, str]]  # each lead's plus and minus
    abilities: frozenset[str]
    profile: Profile | None = None  # None for a Shimmer

    @classmethod
    def of(cls, profile: Profile | None) -> Self:
        """The traits of the front end that `profile` describes, or else of a Shimmer."""
        if profile is None:
            return cls(_SHIMMER_WIRES, frozenset(ABILITIES))
        abilities = set()
        if len(profile.channels) > 1:
            abilities.add(Need.SEVERAL_LEADS)
        if not profile.high_pass_hz:
            abilities.add(Need.DC)
        wires = {lead.name: (lead.plus, lead.minus) for lead in profile.channels}
        return cls(wires, frozenset(abilities), profile)

    @property
    def is_shimmer(self) -> bool:
        return self.profile is None

    @property
    def longest_s(self) -> float:
        """The length of the longest unbroken capture."""
        if self.profile:
            return self.profile.longest_s
        return math.inf

    def lacks(self, needs: list[str]) -> list[str]:
        """Those of a procedure's needs that are a unit's to meet, and that this one does not."""
        return [need for need in needs if need in ABILITIES and need not in self.abilities]

    def hum_limit_of(self, lead: str, usual: str = "hum") -> str:
        """The name of the limit for a lead's hum.

        A Shimmer's chest lead has its own, since it shows any current in the board's RL resistor.
        """
        if self.is_shimmer and "RL" in self.wires[lead]:
            return "chest_hum"
        return usual

    def nominal_gain(self, pga: int) -> float:
        """The gain from the electrodes to the converter, at this setting."""
        if self.profile:
            return self.profile.gain
        return pga

    def response(self, hz: float) -> tuple[float, float]:
        """The analogue filters' nominal gain, and how far it may be off."""
        if self.profile:
            return self.profile.response(hz)
        return 1.0, 0.0

    def corrected_mv(self, tone: Tone) -> Uncertain:
        """The amplitude as it would read at DC."""
        return corrected_mv(tone, *self.response(tone.hz))

"""What procedures may know of a unit: its leads, its scale and what it can do."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rig.analysis.sine import Tone
from rig.frontend.profile import Profile
from rig.results.amplitude import corrected_mv
from rig.results.uncertainty import Uncertain

#: What a procedure can need of a unit, and what to say if it is not there.
ABILITIES = {
    "shimmer": "this is a test of the Shimmer's own chips or firmware",
    "test signals": "the unit has no internal test signals",
    "lead-off": "the unit has no lead-off detection",
    "several leads": "the unit has one lead",
    "dc": "the unit is AC-coupled",
    "rates": "the unit's sample rate is fixed",
    "drive switch": "the unit's right-leg drive cannot be switched",
}


@dataclass(frozen=True)
class Traits:
    wires: Mapping[str, tuple[str, str]]  # each lead's plus and minus
    abilities: frozenset[str]
    profile: Profile | None = None  # None for a Shimmer

    @classmethod
    def of(cls, profile: Profile | None) -> "Traits":
        if profile is None:
            wires = {"LL-RA": ("LL", "RA"), "LA-RA": ("LA", "RA"), "Vx-RL": ("V", "RL")}
            return cls(wires, frozenset(ABILITIES))
        has = {"several leads": len(profile.channels) > 1, "dc": not profile.high_pass_hz}
        abilities = frozenset(name for name, there in has.items() if there)
        return cls(
            {lead.name: (lead.plus, lead.minus) for lead in profile.channels}, abilities, profile
        )

    @property
    def longest_s(self) -> float:
        return self.profile.longest_s if self.profile else math.inf

    def lacks(self, needs: Iterable[str]) -> list[str]:
        """Those of a procedure's needs that are a unit's to meet, and that this one does not."""
        return [name for name in needs if name in ABILITIES and name not in self.abilities]

    def nominal_gain(self, pga: int) -> float:
        return self.profile.gain if self.profile else pga

    def response(self, hz: float) -> tuple[float, float]:
        """The analogue filters' nominal gain, and how far it may be off."""
        return self.profile.response(hz) if self.profile else (1.0, 0.0)

    def corrected_mv(self, tone: Tone) -> Uncertain:
        """The amplitude as it would read at DC."""
        return corrected_mv(tone, *self.response(tone.hz))

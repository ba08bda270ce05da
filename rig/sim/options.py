"""What can be chosen about a simulated bench."""

import math
from dataclasses import dataclass

from rig.errors import InputError
from rig.sim.faults import parse_faults

SLOWEST = 0.5  # times real time; any slower would miss the rig's deadlines
_LARGEST_SEED = 2**32 - 1  # it is four bytes of the unit's MAC address
#: The file in the simulator's folder that passes a prompt to its person; it goes once obeyed.
PROMPT_FILE = "to-do.txt"
#: The models that can be simulated, by kind. The first of each kind is the default.
MODELS = {
    "generator": (
        "33511b",
        "33522a",
        "dg1032z",
        "sdg1032x",
        "sdg1022x-plus",
        "sdg2042x",
        "manual-generator",
    ),
    "meter": ("34461a", "34465a", "34401a", "no-meter"),
    "jig": ("numato", "waveshare", "waveshare-reversed", "daq970a", "34970a", "manual-jig"),
    "firmware": ("1.1.3", "0.16.13", "0.15.0", "0.11.0", "shimmer3r"),
    "unit": ("shimmer", "epic", "wireless", "epic-on-meter", "serial-lines"),
    "board": ("sr47-4", "sr47-3", "sr37-1"),
}


@dataclass(frozen=True)
class SimOptions:
    """The command line's choices for a simulated bench. A bad one raises InputError."""

    seed: int = 0
    faults: tuple[str, ...] = ()
    speed: float | None = None  # None: as fast as it can
    models: tuple[str, ...] = ()

    @property
    def profile(self) -> str | None:
        """The built-in profile that describes the unit, if one does."""
        unit = self.model("unit")
        if unit in ("epic", "wireless"):
            return unit
        return None

    def model(self, kind: str) -> str:
        """The chosen model of one kind, in lower case: the last one named, or else the default."""
        for name in reversed(self.models):
            if name.lower() in MODELS[kind]:
                return name.lower()
        return MODELS[kind][0]

    def __post_init__(self) -> None:
        parse_faults(self.faults)
        for name in self.models:
            if not any(name.lower() in names for names in MODELS.values()):
                raise InputError(
                    f"--model {name}: no such model; `rig sim --list-models` lists them"
                )
        if not 0 <= self.seed <= _LARGEST_SEED:
            raise InputError(f"--seed {self.seed}: give a whole number from 0 to {_LARGEST_SEED}")
        if self.speed is not None and not SLOWEST <= self.speed <= math.inf:
            raise InputError(f"--speed {self.speed:g}: give {SLOWEST} or more; 1 is real time")

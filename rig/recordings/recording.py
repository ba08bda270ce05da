"""What every reader gives: a description, and samples a block at a time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.shimmer.registers import GAINS

BLOCK_SAMPLES = 2**16
LOWEST_RATE_HZ = 1
HIGHEST_RATE_HZ = 100_000

# Units, as `plain_unit` spells them.
MV_PER_UNIT = {"mv": 1.0, "uv": 1e-3, "v": 1e3}
COUNTS = "counts"

LEAD_II = "LL-RA"
LEAD_I = "LA-RA"
LEAD_III = "LL-LA"
_OTHER_NAMES = {
    LEAD_II: ("ii", "mlii", "ch1", "emgch1"),
    LEAD_I: ("i", "ch2", "emgch2"),
    LEAD_III: ("iii",),
}

ProgressCallback = Callable[[float], None]  # is given the share of the work that is done


@dataclass(frozen=True)
class Hints:
    """What the user knows and a file may not say."""

    rate_hz: float | None = None
    unit: str | None = None  # mV, uV, V or counts
    pga: int | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not LOWEST_RATE_HZ <= self.rate_hz <= HIGHEST_RATE_HZ:
            raise InputError(
                f"--rate {self.rate_hz:g}: give {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} samples a "
                "second"
            )
        if self.unit and plain_unit(self.unit) not in (*MV_PER_UNIT, COUNTS):
            raise InputError(f"--unit {self.unit}: give mV, uV, V or counts")
        if self.pga is not None and self.pga not in GAINS:
            raise InputError(f"--pga {self.pga}: give 1, 2, 3, 4, 6, 8 or 12")


@dataclass(frozen=True)
class Channel:
    """One signal of a recording, and how its stored values become millivolts."""

    name: str
    mv_per_value: float = 1.0  # by the nominal gain
    pga: int | None = None  # if it is known to come from a Shimmer at this gain
    in_counts: bool = False  # of a converter that the file does not name


@dataclass(frozen=True)
class Block:
    """A run of consecutive samples of every channel."""

    t_s: Floats  # since the first sample; lost samples leave gaps
    values: Floats  # (samples, channels), as stored; NaN where there is none
    done: float = 1.0  # share of the file read so far


@dataclass
class Recording:
    """What a file says about itself, and a way to read its samples.

    Each call of `blocks` reads the file again from its start, and may add to `notes`, which are
    remarks for the user.
    """

    path: Path
    rate_hz: float
    channels: list[Channel]
    blocks: Callable[[], Iterator[Block]]
    start_unix_s: float | None = None
    mac: str | None = None
    unit_name: str | None = None
    converter_sps: float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        """Whether the simulator made it."""
        # No maker is given addresses that begin with 02.
        return (self.mac or "").startswith("02:00:") or self.unit_name == "SIMULATED"

    def note(self, text: str) -> None:
        """Add a remark for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)


def channel_names(recording: Recording) -> list[str]:
    return [channel.name for channel in recording.channels]


def plain_unit(text: str) -> str:
    """Spell a unit in lower case, with "u" for either micro sign or for one that was garbled."""
    return re.sub("[\u00b5\u03bc\ufffd]", "u", text.strip().lower())


def find_lead(names: list[str], wanted: str) -> str | None:
    """Find a lead among `names`, in any letter case, or else by its other names: II is LL-RA."""
    for accepted in ({_lead_key(wanted)}, _aliases(_lead_key(wanted))):
        for name in names:
            if _lead_key(name) in accepted:
                return name
    return None


def _lead_key(name: str) -> str:
    """Strip a name of its case, its punctuation and the word "lead"."""
    return re.sub(r"[\W_]|^lead", "", name.casefold())


def _aliases(key: str) -> set[str]:
    for lead, other_names in _OTHER_NAMES.items():
        aliases = {_lead_key(lead), *other_names}
        if key in aliases:
            return aliases
    return set()


def slots_of(t_s: Floats, rate_hz: float) -> NDArray[np.int64]:
    """Return each sample's place on an even grid that has room for the lost ones."""
    steps = np.maximum(np.rint(np.diff(t_s) * rate_hz), 1).astype(np.int64)
    return np.concatenate([[0], np.cumsum(steps)])

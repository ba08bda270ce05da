"""What every reader gives: a description, and samples a block at a time."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.units import COUNTS, MV_PER_UNIT, plain_unit
from rig.shimmer.registers import GAINS

BLOCK_SAMPLES = 2**16
LOWEST_RATE_HZ = 1
HIGHEST_RATE_HZ = 100_000
MILLIVOLTS = "mV"
_DONE_SLACK = 0.001  # added to the share read, from which the size of the whole file is foreseen

ProgressCallback = Callable[[float], None]  # is given the share of the work that is done


@dataclass(frozen=True)
class Hints:
    """What the user knows and a file may not say."""

    rate_hz: float | None = None
    unit: str | None = None  # mV, uV, V or counts
    pga: int | None = None
    lead: str | None = None  # the signal that is wanted, which may have a rate of its own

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
    unit: str = MILLIVOLTS  # of the result; a signal that is no voltage keeps the file's
    number: int | None = None  # of its column or its signal in the file, counted from 1
    title: str = ""  # of its column, if it goes by another name
    is_flat: bool = False  # known never to change
    assumed: str = ""  # a note on what had to be assumed about its scale


@dataclass(frozen=True)
class Block:
    """A run of consecutive samples of every channel."""

    t_s: Floats  # since the first sample; lost samples leave gaps
    values: Floats  # (samples, channels), as stored; NaN where there is none
    done: float = 1.0  # share of the file read so far


@dataclass
class Recording:
    """What a file says about itself, and a way to read its samples.

    Each call of `blocks` begins again at the first sample, and may add to `notes`, which are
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

    @property
    def last_mac_digits(self) -> str:
        """As many of the MAC's last hex digits as the recording shows, which may be none."""
        if self.mac:
            return self.mac.replace(":", "")
        # An export has only the unit's name, which by default ends in its MAC.
        if default_name := re.fullmatch("Shimmer_([0-9A-F]{4})", self.unit_name or ""):
            return default_name[1]
        return ""

    def note(self, text: str) -> None:
        """Add a remark for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)


def channel_names(recording: Recording) -> list[str]:
    return [channel.name for channel in recording.channels]


def check_size(path: Path, count: int, done: float, limit: int | None) -> None:
    """Refuse a file that heads for a limit, given that `count` is the share `done` of it."""
    if limit and count > limit * min(1, done + _DONE_SLACK):
        raise InputError(f"{path}: over the limit of {limit:,} samples; split it")


@contextmanager
def explained(path: Path, cause: str) -> Iterator[None]:
    """Turn any error from a library into a message that names the file and the likely cause."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever their parsing runs into
        if isinstance(error, FileNotFoundError) and error.filename:
            cause = f"it names {Path(error.filename).name}, which is not beside it"
        raise InputError(f"{path}: {cause}") from None


def slots_of(t_s: Floats, rate_hz: float) -> NDArray[np.int64]:
    """Return each sample's place on an even grid that has room for the lost ones."""
    steps = np.maximum(np.rint(np.diff(t_s) * rate_hz), 1).astype(np.int64)
    return np.concatenate([[0], np.cumsum(steps)])

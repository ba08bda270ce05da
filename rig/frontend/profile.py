"""The profile file, which describes a front end."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rig.errors import InputError
from rig.system.config import Strict, did_you_mean, read_toml, validate

FOLDER = Path(__file__).with_name("profiles")
METER_SAMPLES = 50_000  # what a meter's memory holds

_DEFAULT_LIMITS = FOLDER / "limits.toml"
_SPARE_S = 0.5  # of a block, left unused by the longest capture
_NEEDED_CAPTURE_S = 4  # the procedures need unbroken captures of this length

Wire = Literal["RA", "LA", "LL", "V"]
Hex = Annotated[str, Field(pattern=r"^([0-9A-Fa-f]{2} ?){0,64}$")]
#: A NumPy type such as "<i2", whose last character is its size in bytes.
IntegerFormat = Annotated[str, Field(pattern=r"^([<>][iu][24]|[iu]1)$")]


class Lead(Strict):
    """One channel of the front end, which measures its plus wire against its minus wire."""

    name: str = Field(pattern=r"^[\w+-]{1,16}$")
    plus: Wire
    minus: Literal[Wire, "RL"]


class Filter(Strict):
    """A filter in the front end: Butterworth, or a notch of second order."""

    kind: Literal["high-pass", "low-pass", "notch"]
    hz: float = Field(ge=0.01, le=1e6)
    order: int = Field(1, ge=1, le=8)
    q: float = Field(5, gt=0, le=100)

    def gain(self, hz: float, scale: float = 1) -> float:
        """The filter's gain at `hz`, with its own frequency multiplied by `scale`."""
        ratio = hz / (self.hz * scale)
        if self.kind == "notch":
            return abs(1 - ratio**2) / math.hypot(1 - ratio**2, ratio / self.q)
        if self.kind == "low-pass":
            return 1 / math.hypot(1, ratio**self.order)
        return 1 / math.hypot(1, ratio**-self.order)

    @property
    def slowest_s(self) -> float:
        """The time constant of its slowest pole, which sets how long it takes to settle."""
        return 1 / (2 * math.pi * self.hz * self._least_damping)

    @property
    def _least_damping(self) -> float:
        if self.kind == "notch":
            return 1 / (2 * self.q)
        return math.sin(math.pi / 2 / self.order)


class SampleSource(Strict):
    """How the front end's samples reach the computer."""

    kind: str = Field(description="lines, binary, meter, or a plug-in's")
    baud: int = Field(115200, gt=0)
    start: Hex = Field("", description="bytes to send on connecting")
    latency_s: float = Field(
        0.5, ge=0, le=60, description="the longest that a sample is on its way"
    )
    sample: IntegerFormat = "<i2"
    packet_bytes: int | None = Field(None, ge=1, le=65536)
    header_bytes: int = Field(0, ge=0)
    sync: Hex = Field("", description="what each packet begins with")
    counter: IntegerFormat | None = Field(None, description="of packets; it follows the sync bytes")
    block_samples: int | None = Field(None, ge=100, description="with conversion halted in between")
    commands: list[str] | None = Field(None, description="that set a meter up")
    options: dict[str, Any] = Field({}, description="for a plug-in")

    @property
    def sync_bytes(self) -> bytes:
        return bytes.fromhex(self.sync)

    @property
    def counter_size(self) -> int:
        """The bytes in the packet counter, or 0 if there is none."""
        if not self.counter:
            return 0
        return _size_of(self.counter)


class Profile(Strict):
    """A front end: what its circuit should do, and how its samples arrive."""

    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=100)
    rate_hz: float = Field(ge=100, le=20_000)
    gain: float = Field(gt=0, description="from the electrodes to the converter")
    mv_per_count: float = Field(gt=0, description="at the converter")
    zero_counts: float = Field(0, description="what no input should give")
    counts: tuple[int, int] = Field(description="the converter's lowest and highest")
    channels: list[Lead] = Field(min_length=1, max_length=8)
    filters: list[Filter] = []
    filter_tolerance_pct: float = Field(5, ge=0, le=50)
    source: SampleSource
    limits: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        lowest, highest = self.counts
        if not -(2**31) <= lowest < self.zero_counts < highest < 2**31:
            raise ValueError("zero_counts must lie between the two counts, which fit 32 bits")
        self._check_channels()
        self._check_source()
        return self

    def _check_channels(self) -> None:
        names = {lead.name for lead in self.channels}
        plus_wires = {lead.plus for lead in self.channels}
        minus_wires = {lead.minus for lead in self.channels}
        if len(names) < len(self.channels):
            raise ValueError("channels: two have the same name")
        if len(plus_wires) < len(self.channels):
            raise ValueError("channels: two have the same plus")
        if plus_wires & minus_wires:
            raise ValueError("channels: a wire cannot be both a plus and a minus")

    def _check_source(self) -> None:
        source = self.source
        if source.kind == "meter" and len(self.channels) > 1:
            raise ValueError("source: a meter gives one channel")
        if source.kind == "lines" and source.block_samples:
            raise ValueError("source.block_samples: lines cannot show where a block begins")
        if source.header_bytes < len(source.sync_bytes) + source.counter_size:
            raise ValueError("source.header_bytes: too few for the sync bytes and the counter")
        if source.packet_bytes and source.packet_bytes < source.header_bytes + self.frame_bytes:
            raise ValueError("source.packet_bytes: no room for a sample after the header")
        if self.longest_s < _NEEDED_CAPTURE_S:
            raise ValueError("source.block_samples: the procedures need blocks of 5 s or more")

    @property
    def frame_bytes(self) -> int:
        """The bytes in one binary sample of all the channels."""
        return _size_of(self.source.sample) * len(self.channels)

    @property
    def high_pass_hz(self) -> float:
        """The highest corner among its high-pass filters, or zero if it passes DC."""
        corners_hz = [stage.hz for stage in self.filters if stage.kind == "high-pass"]
        return max(corners_hz, default=0)

    @property
    def longest_s(self) -> float:
        """The length of the longest unbroken capture that it can give."""
        if self.source.block_samples:
            samples = self.source.block_samples
        elif self.source.kind == "meter":
            samples = METER_SAMPLES
        else:
            return math.inf
        return samples / self.rate_hz - self.source.latency_s - _SPARE_S

    def response(self, hz: float) -> tuple[float, float]:
        """The filters' nominal gain, and how far their tolerance could move it."""
        tolerance = self.filter_tolerance_pct / 100
        nominal = self._filter_gain(hz, scale=1)
        tuned_low = self._filter_gain(hz, scale=1 - tolerance)
        tuned_high = self._filter_gain(hz, scale=1 + tolerance)
        return nominal, max(abs(tuned_low - nominal), abs(tuned_high - nominal))

    def _filter_gain(self, hz: float, scale: float) -> float:
        return math.prod(stage.gain(hz, scale) for stage in self.filters)


def built_in_profiles() -> list[str]:
    """The names of the profiles that come with the rig."""
    return sorted(path.stem for path in FOLDER.glob("*.toml") if path != _DEFAULT_LIMITS)


def load_profile(name: str, beside: Path = Path()) -> Profile:
    """Load a built-in profile by name, or a TOML file, with its limits laid over the defaults."""
    path = _find_profile(name, beside)
    profile = validate(Profile, read_toml(path), path)
    limits = read_toml(_DEFAULT_LIMITS)["limits"]
    for measurement, own in profile.limits.items():
        default = limits.get(measurement, {})
        limits[measurement] = {**default, "source": path.name, **own}
    return profile.model_copy(update={"limits": limits})


def _find_profile(name: str, beside: Path) -> Path:
    if name in built_in_profiles():
        return FOLDER / f"{name}.toml"
    path = beside / name
    if not path.suffix and not path.is_file():
        raise InputError(f"No profile is named '{name}'{did_you_mean(name, built_in_profiles())}")
    return path


def _size_of(integer_format: str) -> int:
    return int(integer_format[-1])

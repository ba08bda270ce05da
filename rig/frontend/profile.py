"""The profile file, which describes a front end."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rig.errors import InputError
from rig.system.config import Strict, did_you_mean, read_toml, validate

FOLDER = Path(__file__).with_name("profiles")
METER_SAMPLES = 50_000  # what a meter's memory holds

Wire = Literal["RA", "LA", "LL", "V"]
Hex = Annotated[str, Field(pattern=r"^([0-9A-Fa-f]{2} ?){0,64}$")]
IntegerFormat = Annotated[str, Field(pattern=r"^([<>][iu][24]|[iu]1)$")]


class Lead(Strict):
    name: str = Field(pattern=r"^[\w+-]{1,16}$")
    plus: Wire
    minus: Literal[Wire, "RL"]


class Filter(Strict):
    """Butterworth, or a notch of second order."""

    kind: Literal["high-pass", "low-pass", "notch"]
    hz: float = Field(ge=0.01, le=1e6)
    order: int = Field(1, ge=1, le=8)
    q: float = Field(5, gt=0, le=100)

    def gain(self, hz: float, scale: float = 1) -> float:
        """With its own frequency multiplied by `scale`."""
        x = hz / (self.hz * scale)
        if self.kind == "notch":
            return abs(1 - x**2) / math.hypot(1 - x**2, x / self.q)
        return 1 / math.hypot(1, x ** (self.order if self.kind == "low-pass" else -self.order))

    @property
    def slowest_s(self) -> float:
        damping = 1 / (2 * self.q) if self.kind == "notch" else math.sin(math.pi / 2 / self.order)
        return 1 / (2 * math.pi * self.hz * damping)


class SampleSource(Strict):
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


class Profile(Strict):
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
        if not -(2**31) <= self.counts[0] < self.zero_counts < self.counts[1] < 2**31:
            raise ValueError("zero_counts must lie between the two counts, which fit 32 bits")
        for key in ("name", "plus"):
            if len({getattr(lead, key) for lead in self.channels}) < len(self.channels):
                raise ValueError(f"channels: two have the same {key}")
        if {lead.plus for lead in self.channels} & {lead.minus for lead in self.channels}:
            raise ValueError("channels: a wire cannot be both a plus and a minus")
        source = self.source
        if source.kind == "meter" and len(self.channels) > 1:
            raise ValueError("source: a meter gives one channel")
        if source.kind == "lines" and source.block_samples:
            raise ValueError("source.block_samples: lines cannot show where a block begins")
        if source.header_bytes < len(bytes.fromhex(source.sync)) + int((source.counter or "0")[-1]):
            raise ValueError("source.header_bytes: too few for the sync bytes and the counter")
        if source.packet_bytes and source.packet_bytes < source.header_bytes + self.frame_bytes:
            raise ValueError("source.packet_bytes: no room for a sample after the header")
        if self.longest_s < 4:
            raise ValueError("source.block_samples: the procedures need blocks of 5 s or more")
        return self

    @property
    def frame_bytes(self) -> int:
        return int(self.source.sample[-1]) * len(self.channels)

    @property
    def high_pass_hz(self) -> float:
        """Zero if it passes DC."""
        return max((one.hz for one in self.filters if one.kind == "high-pass"), default=0)

    @property
    def longest_s(self) -> float:
        """Of an unbroken capture."""
        block = self.source.block_samples or METER_SAMPLES * (self.source.kind == "meter")
        return block / self.rate_hz - self.source.latency_s - 0.5 if block else math.inf

    def response(self, hz: float) -> tuple[float, float]:
        """The filters' nominal gain, and how far their tolerance could move it."""
        scales = (1, 1 - self.filter_tolerance_pct / 100, 1 + self.filter_tolerance_pct / 100)
        nominal, *others = (
            math.prod(one.gain(hz, scale) for one in self.filters) for scale in scales
        )
        return nominal, max(abs(other - nominal) for other in others)


def built_in_profiles() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml") if path.stem != "limits")


def load_profile(name: str, beside: Path = Path()) -> Profile:
    """A built-in profile by name, or a TOML file."""
    path = FOLDER / f"{name}.toml" if name in built_in_profiles() else beside / name
    if not path.suffix and not path.is_file():
        raise InputError(f"No profile is named '{name}'{did_you_mean(name, built_in_profiles())}")
    profile = validate(Profile, read_toml(path), path)
    usual = read_toml(FOLDER / "limits.toml")["limits"]
    limits = usual | {
        key: usual.get(key, {}) | {"source": path.name} | limit
        for key, limit in profile.limits.items()
    }
    return profile.model_copy(update={"limits": limits})

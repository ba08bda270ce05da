"""Who a unit is, and what its hardware and firmware can therefore do."""

from dataclasses import dataclass

# Hardware ids.
SHIMMER3 = 3
SHIMMER3R = 10

LOG_AND_STREAM = 3
_FIRMWARE_NAMES = {1: "BtStream", 2: "SDLog", LOG_AND_STREAM: "LogAndStream"}
_FACTORY_PATCH_OFFSET = 200  # a factory build adds this to its patch number

_EXG_BOARDS = (37, 47, 59)
_UNIFIED_EXG_BOARD = 47
_FIRST_SHARED_CLOCK_REVISION = 4

_MOST_OVERTAKEN_PACKETS = 6

Version = tuple[int, int, int]  # major, minor, patch


@dataclass(frozen=True)
class Firmware:
    """A firmware build on its hardware, and the parts of the protocol that it has."""

    hardware: int
    kind: int
    version: Version

    @classmethod
    def from_reply(cls, hardware: int, payload: bytes) -> "Firmware":
        """Read the payload of the reply to protocol.FIRMWARE."""
        kind = int.from_bytes(payload[0:2], "little")
        major = int.from_bytes(payload[2:4], "little")
        minor, patch = payload[4:6]
        return cls(hardware, kind, (major, minor, patch))

    def __str__(self) -> str:
        name = _FIRMWARE_NAMES.get(self.kind, f"type {self.kind}")
        major, minor, patch = self.version
        return f"{name} {major}.{minor}.{patch}"

    @property
    def model(self) -> str:
        if self.hardware == SHIMMER3R:
            return "Shimmer3R"
        return "Shimmer3"

    @property
    def supported(self) -> bool:
        """Whether the rig can drive it."""
        known = self.hardware in (SHIMMER3, SHIMMER3R) and self.kind == LOG_AND_STREAM
        return known and self._has_features_of((0, 8, 0))

    @property
    def has_crc(self) -> bool:
        """Whether its CRC mode is usable."""
        return self._has_features_of((0, 15, 0))

    @property
    def can_drop_push_prefix(self) -> bool:
        """Whether it can send status pushes without the byte that looks like an ACK."""
        return self._has_features_of((0, 15, 4))

    @property
    def can_set_derived(self) -> bool:
        """Whether its command for the derived channels takes all eight bytes."""
        return self._has_features_of((0, 11, 0))

    @property
    def heeds_derived(self) -> bool:
        """Whether it turns on the sensor that a derived channel needs, unasked."""
        return self._has_features_of((1, 0, 0))

    @property
    def overtaken_packets(self) -> int:
        """The most packets that can follow a reply, though they were sampled before it."""
        if self._has_features_of((1, 0, 0)):
            return _MOST_OVERTAKEN_PACKETS
        return 0

    def step_ticks(self, divider: int) -> int:
        """The ticks between samples. A Shimmer3R rounds an odd divider down."""
        if self.hardware == SHIMMER3R:
            return divider - divider % 2
        return divider

    @property
    def status_bytes(self) -> int:
        """The length of its status."""
        if self.hardware == SHIMMER3R and self._release >= (1, 0, 24):
            return 2
        return 1

    @property
    def setup_bytes(self) -> int:
        """The length of the setup field in its reply to an inquiry."""
        if self.hardware == SHIMMER3R:
            return 7
        return 4

    @property
    def _release(self) -> Version:
        """The version, or for a factory build the release that it was made from."""
        major, minor, patch = self.version
        return major, minor, patch % _FACTORY_PATCH_OFFSET

    def _has_features_of(self, shimmer3_release: Version) -> bool:
        # Shimmer3R runs the 1.x code under version numbers of its own.
        return self.hardware == SHIMMER3R or self._release >= shimmer3_release


@dataclass(frozen=True)
class Board:
    """The unit's expansion board, by the maker's number, such as SR47-4-0."""

    number: int
    revision: int
    minor: int

    def __str__(self) -> str:
        return f"SR{self.number}-{self.revision}-{self.minor}"

    @property
    def has_exg(self) -> bool:
        """Whether it carries the two ECG chips."""
        return self.number in _EXG_BOARDS

    @property
    def has_respiration(self) -> bool:
        """Whether it is a board on which the maker's software offers respiration."""
        return self.number == _UNIFIED_EXG_BOARD

    @property
    def shares_clock(self) -> bool:
        """Whether chip 1 clocks chip 2, so that its clock output must be on."""
        return self.number == _UNIFIED_EXG_BOARD and self.revision >= _FIRST_SHARED_CLOCK_REVISION


@dataclass(frozen=True)
class Identity:
    """What a unit says about itself when the rig connects."""

    mac: str
    name: str
    board: Board
    firmware: Firmware

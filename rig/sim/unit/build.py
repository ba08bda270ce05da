"""Which Shimmer is simulated: its identity, its board and its firmware version."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from rig.sim.faults import Faults
from rig.sim.options import SimOptions

_EXG_BOARD = 47
_ANOTHER_BOARD = 48
_FIRST_SHARED_CLOCK_REVISION = 4
_3R_VERSION = (1, 1, 9)
_3R_REVISION = 7

_MAC_PREFIX = b"\x02\x00"  # locally administered, so no real unit has it
_FULL_BATTERY_V = 4.1016
_BATTERY_FULL_SCALE_V = 6
_BATTERY_FULL_SCALE_COUNTS = 4096

# From a start command to the first sample.
_3R_START_S = 1.4
_1X_START_S = 1.174
_SHARED_REFERENCE_S = 0.1  # 1.x adds this where the chips share a clock
_0X_START_S = 1.2
_EARLY_START_S = 0.425  # before 0.11, which added a wait of a second
_REWRITE_S = 0.25  # 0.x adds this, and the card's time, to rewrite its configuration file
_USUAL_CARD_S = 0.1  # unconfirmed

_MOST_OVERTAKEN_PACKETS = 6


class BoardId(NamedTuple):
    """The expansion board's number, such as SR47-4-0."""

    number: int
    revision: int
    special: int = 0


_DEFAULT_BOARD = BoardId(_EXG_BOARD, revision=4)


@dataclass(frozen=True)
class Build:
    """What a unit says about itself."""

    mac: bytes
    name: bytes
    version: tuple[int, int, int] = (1, 1, 3)
    board: BoardId = _DEFAULT_BOARD
    battery_counts: int = 2800
    is_3r: bool = False
    card_s: float = _USUAL_CARD_S  # to write the configuration file

    @classmethod
    def from_options(cls, options: SimOptions, faults: Faults) -> Self:
        """The unit that the chosen models and faults describe. The seed is its MAC address."""
        is_3r = options.model("firmware") == "shimmer3r"
        board_number, revision = map(int, options.model("board").removeprefix("sr").split("-"))
        if is_3r:
            major, minor, patch = _3R_VERSION
            revision = _3R_REVISION
        else:
            major, minor, patch = map(int, options.model("firmware").split("."))
        if "no-exg-board" in faults:
            board_number = _ANOTHER_BOARD
        battery_v = faults.get("low-battery", _FULL_BATTERY_V)
        return cls(
            mac=_MAC_PREFIX + options.seed.to_bytes(4, "big"),
            name=b"SIMULATED",
            version=(major, minor, patch),
            board=BoardId(board_number, revision),
            battery_counts=round(battery_v / _BATTERY_FULL_SCALE_V * _BATTERY_FULL_SCALE_COUNTS),
            is_3r=is_3r,
            card_s=faults.get("slow-card", _USUAL_CARD_S),
        )

    def since(self, *version: int) -> bool:
        """Whether the firmware is this Shimmer3 version or later. A 3R's counts as the latest."""
        return self.is_3r or self.version >= version

    def start_s(self, rewrites_file: bool) -> float:
        """The time from a start command to the first sample."""
        if self.is_3r:
            return _3R_START_S
        if self.since(1) and self.shared_clock:
            return _1X_START_S + _SHARED_REFERENCE_S
        if self.since(1):
            return _1X_START_S
        if not self.since(0, 11):
            return _EARLY_START_S
        if rewrites_file:
            return _0X_START_S + _REWRITE_S + self.card_s
        return _0X_START_S

    def step_ticks(self, divider: int) -> int:
        """The ticks between samples. A 3R's timer rounds an odd divider down."""
        if self.is_3r:
            return divider - divider % 2
        return divider

    @property
    def most_queued_packets(self) -> int:
        """How many packets may be taken and not yet sent, so that a reply overtakes them."""
        if self.since(1):
            return _MOST_OVERTAKEN_PACKETS
        return 0

    @property
    def has_respiration(self) -> bool:
        return self.board.number == _EXG_BOARD

    @property
    def shared_clock(self) -> bool:
        """Whether the second chip runs on the first one's oscillator."""
        is_exg = self.board.number == _EXG_BOARD
        return is_exg and self.board.revision >= _FIRST_SHARED_CLOCK_REVISION

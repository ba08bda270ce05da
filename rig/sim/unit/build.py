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

    @classmethod
    def from_options(cls, options: SimOptions, faults: Faults) -> Self:
        """The unit that the chosen models and faults describe. The seed is its MAC address."""
        is_3r = options.model("firmware") == "shimmer3r"
        if is_3r:
            major, minor, patch = _3R_VERSION
            revision = _3R_REVISION
        else:
            major, minor, patch = map(int, options.model("firmware").split("."))
            revision = int(options.model("board").removeprefix("sr47-"))
        board_number = _ANOTHER_BOARD if "no-exg-board" in faults else _EXG_BOARD
        battery_v = faults.get("low-battery", _FULL_BATTERY_V)
        return cls(
            mac=_MAC_PREFIX + options.seed.to_bytes(4, "big"),
            name=b"SIMULATED",
            version=(major, minor, patch),
            board=BoardId(board_number, revision),
            battery_counts=round(battery_v / _BATTERY_FULL_SCALE_V * _BATTERY_FULL_SCALE_COUNTS),
            is_3r=is_3r,
        )

    def since(self, *version: int) -> bool:
        """Whether the firmware is this Shimmer3 version or later. A 3R's counts as the latest."""
        return self.is_3r or self.version >= version

    @property
    def start_s(self) -> float:
        """The time from a start command to the first sample."""
        if self.is_3r:
            return 0.4
        if self.since(1) and self.shared_clock:
            return 1.3
        return 1.2

    @property
    def shared_clock(self) -> bool:
        """Whether the second chip runs on the first one's oscillator."""
        is_exg = self.board.number == _EXG_BOARD
        return is_exg and self.board.revision >= _FIRST_SHARED_CLOCK_REVISION

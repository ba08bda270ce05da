"""Whether a unit is fit to be tested: before a run, and for as long as it lasts."""

from rig.errors import BenchError
from rig.shimmer.driver import Shimmer

_LOW_BATTERY_MV = 3500
_NO_CELL_MV = 2500  # a reading that no cell gives is some firmware's known bug, not a flat battery
_NO_BOARD = 0xFF
_UNDOCK = "Take the unit out of its dock"
_DOCKED_NOTE = "The unit was in its dock, which may add noise."


class Fitness:
    """Raises BenchError for a unit whose test would mean nothing, and adds the rest to `notes`."""

    def __init__(self, shimmer: Shimmer, notes: list[str], *, may_be_docked: bool) -> None:
        self._shimmer = shimmer
        self._notes = notes
        self._may_be_docked = may_be_docked

    def admit(self) -> None:
        """Check a unit that has just been connected. It changes nothing in the unit."""
        self._require_exg_board()
        if self._shimmer.was_docked:
            self._refuse_or_note_dock("unit: it is in its dock, which earths it.")
            return
        battery_mv = self._shimmer.battery_mv()
        if _NO_CELL_MV < battery_mv < _LOW_BATTERY_MV:
            raise BenchError(
                f"unit: its battery is low ({battery_mv / 1000:.2f} V).", headline="Charge the unit"
            )

    def end_recording(self) -> None:
        """Stop a recording that the unit came with, since no setting can be changed during one."""
        if self._shimmer.logging:
            self._shimmer.stop()
            self._notes.append("The unit was recording to its card; the rig stopped that.")

    def check(self) -> None:
        """Check what the unit has said of itself so far. It asks nothing, so it takes no time."""
        if self._shimmer.was_docked:
            self._refuse_or_note_dock("unit: it was docked during the run, which earths it.")
        if self._shimmer.logged_unasked:
            raise BenchError(
                "unit: it began to record to its card during the run, so its chips may have kept "
                "older settings. The rig stops the recording.",
                headline="Test again, without pressing the unit's button",
            )

    def confirm(self) -> None:
        """Ask for the status and check it, since a push can be lost."""
        self._shimmer.status()
        self.check()

    def _require_exg_board(self) -> None:
        board = self._shimmer.identity.board
        if board.has_exg:
            return
        found = str(board)
        if board.number == _NO_BOARD:
            found = "none"
        raise BenchError(
            f"unit: it has no ExG board (found: {found}), so it is not an ECG unit.",
            headline="Use an ECG unit",
        )

    def _refuse_or_note_dock(self, detail: str) -> None:
        if not self._may_be_docked:
            raise BenchError(detail, headline=_UNDOCK)
        if _DOCKED_NOTE not in self._notes:
            self._notes.append(_DOCKED_NOTE)

"""A unit's settings as found, kept on disk until they are back in the unit.

They live in its flash, so after a kill or a dropped link the next run must put them back.
"""

from pathlib import Path

from pydantic import BaseModel, Field

from rig.errors import BenchError, InputError
from rig.shimmer.registers import REGISTER_COUNT
from rig.shimmer.settings import Settings
from rig.system.config import read_json
from rig.system.files import safe_name, write_whole

_RESTORED = b'{"restored": true}'  # all that is left in a file that could not be deleted


class _SnapshotFile(BaseModel):
    """The file's contents. Bytes are in hex, with chip 1's registers before chip 2's."""

    format: int = 1
    divider: int = Field(ge=0, le=0xFFFF)
    sensors: str = Field(pattern="^[0-9a-f]{6}$")
    registers: str = Field(pattern="^[0-9a-f]{40}$")
    derived: str | None = Field(None, pattern="^[0-9a-f]{16}$")  # older releases did not save it


class Snapshot:
    """The file in `folder` that holds the settings of the unit with this MAC address."""

    def __init__(self, folder: Path, mac: str) -> None:
        self.path = folder / f"settings-{safe_name(mac.replace(':', ''))}.json"

    @property
    def is_waiting(self) -> bool:
        """Whether the file holds settings that have not been put back."""
        try:
            with self.path.open("rb") as file:
                return file.read(len(_RESTORED)) != _RESTORED
        except FileNotFoundError:
            return False
        except OSError:
            return self.path.exists()

    def keep(self, present: Settings) -> Settings:
        """Save the settings that the unit must get back, before the rig changes any.

        They are those that an earlier run saved and never put back, or else the `present` ones.
        """
        settings = present
        if self.is_waiting:
            settings = self._read(present)
        self._write(settings)
        return settings

    def _read(self, present: Settings) -> Settings:
        try:
            stored = read_json(self.path, _SnapshotFile, "saved-settings file")
        except InputError as error:
            raise BenchError(
                f"{error.detail}\nWithout it, the rig takes the unit as it is now.",
                headline="Delete the saved-settings file",
            ) from None
        derived = present.derived  # a release that did not save them did not change them
        if stored.derived:
            derived = bytes.fromhex(stored.derived)
        registers = bytes.fromhex(stored.registers)
        return Settings(
            divider=stored.divider,
            sensors=bytes.fromhex(stored.sensors),
            registers=(registers[:REGISTER_COUNT], registers[REGISTER_COUNT:]),
            derived=derived,
        )

    def _write(self, settings: Settings) -> None:
        stored = _SnapshotFile(
            divider=settings.divider,
            sensors=settings.sensors.hex(),
            registers=b"".join(settings.registers).hex(),
            derived=settings.derived.hex(),
        )
        try:
            write_whole(self.path, stored.model_dump_json())
        except OSError as error:
            raise BenchError(
                f"Cannot save the unit's settings to {self.path}: {error.strerror}",
                headline="Check the state folder",
            ) from None

    def forget(self) -> None:
        """Delete the file, once the settings are back in the unit."""
        try:
            self.path.unlink(missing_ok=True)
        except PermissionError:  # another program has it open
            write_whole(self.path, _RESTORED)

"""A unit's settings as found, kept on disk until they are back in the unit.

They live in its flash, so after a kill or a dropped link the next run must put them back.
"""

from pathlib import Path

from pydantic import BaseModel, Field

from rig.errors import BenchError, InputError
from rig.shimmer.driver import Settings
from rig.system.config import read_json
from rig.system.files import safe_name, write_whole


class _Stored(BaseModel):
    format: int = 1
    divider: int = Field(ge=0, le=0xFFFF)
    sensors: str = Field(pattern="^[0-9a-f]{6}$")
    registers: str = Field(pattern="^[0-9a-f]{40}$")


class Snapshot:
    def __init__(self, folder: Path, mac: str) -> None:
        self.path = folder / f"settings-{safe_name(mac.replace(':', ''))}.json"

    def left_over(self) -> Settings | None:
        if not self.path.exists():
            return None
        try:
            stored = read_json(self.path, _Stored, "saved-settings file")
        except InputError as error:
            raise BenchError(f"{error}\nDelete it to take the unit as it is now.") from None
        both = bytes.fromhex(stored.registers)
        return Settings(stored.divider, bytes.fromhex(stored.sensors), (both[:10], both[10:]))

    def keep(self, settings: Settings) -> None:
        stored = _Stored(
            divider=settings.divider,
            sensors=settings.sensors.hex(),
            registers=b"".join(settings.registers).hex(),
        )
        try:
            write_whole(self.path, stored.model_dump_json())
        except OSError as error:
            raise BenchError(
                f"Cannot save the unit's settings to {self.path}: {error.strerror}"
            ) from None

    def forget(self) -> None:
        self.path.unlink(missing_ok=True)

"""Which unit a run tested, on which bench, and in whose laboratory."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from rig.results.countries import country_code
from rig.system.config import Strict


class UnitIdentity(BaseModel):
    """Which unit was tested."""

    serial: str
    mac: str | None = None
    name: str | None = None
    model: str | None = None
    board: str | None = None
    firmware: str | None = None
    mv_per_count: float | None = Field(None, description="at the converter, if not a Shimmer's")

    @property
    def key(self) -> str:
        """What identifies this unit from run to run."""
        return self.mac or self.serial

    @property
    def is_anonymous(self) -> bool:
        """Whether it has neither a MAC nor a serial number to be recognized by."""
        return not self.mac and self.serial == "unknown"


class InstrumentIdentity(BaseModel):
    """One instrument that a run used, and the state of its own calibration."""

    role: str
    maker: str = ""
    model: str = ""
    serial: str = ""
    firmware: str = ""
    calibration_due: date | None = None
    overdue: bool = False
    certificate: str | None = None
    stated_accuracy: dict[str, tuple[float, float]] = Field(
        {},
        description="a meter's limits from the bench file: % of reading, % of range",
        exclude_if=lambda limits: not limits,
    )

    def __str__(self) -> str:
        return " ".join(part for part in (self.maker, self.model, self.serial) if part)


class Laboratory(Strict):
    """What a certificate says of where it was made."""

    name: str = Field("", max_length=200)
    address: str = Field("", max_length=500)
    country: Annotated[str, AfterValidator(country_code)] = Field("", description="ISO 3166-1")
    authorised_by: str = Field("", max_length=200)
    conditions: str = Field("", max_length=500)

    def keys_missing_for_dcc(self) -> list[str]:
        """The bench file's keys that are empty, and without which no DCC can be valid."""
        needed = ("name", "address", "country", "authorised_by")
        return [f"laboratory.{key}" for key in needed if not getattr(self, key).strip()]


class BenchIdentity(BaseModel):
    """Which bench a run used."""

    name: str
    laboratory: Laboratory = Laboratory()
    room_c: tuple[float, float] | None = Field(None, description="what the budget allows for")
    instruments: list[InstrumentIdentity] = []
    divider_ratio: float | None = None
    divider_uncertainty: float | None = None
    divider_measured: date | None = None
    divider_due: date | None = None
    divider_overdue: bool = False
    divider_meter: InstrumentIdentity | None = Field(None, description="which measured the ratio")

    def has(self, role: str) -> bool:
        """Whether the run used an instrument in this role."""
        return any(instrument.role == role for instrument in self.instruments)

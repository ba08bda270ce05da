"""The bench file, which says what is where."""

import socket
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from pydantic import AfterValidator, Field, model_validator

from rig.bench.jig import DEFAULT_RELAYS, OPTIONAL_RELAYS, REQUIRED_RELAYS
from rig.instruments.models import BOARDS
from rig.results.record import Laboratory
from rig.system.config import Strict, did_you_mean, read_toml, validate
from rig.system.plugins import plugins

NOMINAL_RATIO = 1 / 1001
MANUAL = "manual"


def _a_visa_address(text: str) -> str:
    from pyvisa import rname

    if "::" in text:  # anything else may be an alias that the backend knows
        try:
            rname.parse_resource_name(text)
        except rname.InvalidResourceName:
            raise ValueError("not a VISA address such as TCPIP0::host::5025::SOCKET") from None
    return text


Text = Annotated[str, Field(min_length=1, max_length=500)]
VisaAddress = Annotated[Text, AfterValidator(_a_visa_address)]


Framing = Annotated[str, Field(pattern=r"^\d{3,6} [78][NEO][12]$", description="on RS-232")]


class UnitEntry(Strict):
    port: Text | None = None
    profile: Text | None = Field(None, description="for a unit that is not a Shimmer")
    ports: dict[str, Text] = Field({}, description="for the station: by label or MAC")
    allow_docked: bool = False


class InstrumentEntry(Strict):
    address: VisaAddress | None = None
    framing: Framing = "9600 8N2"
    calibration_due: date | None = None
    certificate: Text | None = Field(None, description="its own calibration's, for traceability")

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if not self.address and getattr(self, "kind", None) != MANUAL:
            raise ValueError("address: missing")
        return self


class GeneratorEntry(InstrumentEntry):
    kind: Literal["scpi", "manual"] = "scpi"


class FlashEntry(Strict):
    command: list[Text] = Field(min_length=1, description="{image} stands for the file; no shell")
    timeout_s: float = Field(300, gt=0, le=3600)
    reconnect_s: float = Field(60, gt=0, le=3600)


class JigEntry(Strict):
    kind: Text = Field("numato", description="numato, waveshare, daq, manual, or a plug-in's")
    port: Text | None = None
    address: VisaAddress | None = None
    baud: int = Field(9600, gt=0)
    framing: Framing = "9600 8N2"
    channels: Literal[16, 32] = 32
    modbus_id: int = Field(1, ge=1, le=247)
    options: dict[str, Any] = Field({}, description="for a plug-in")
    relays: dict[str, Annotated[int, Field(ge=0, strict=True)]] = DEFAULT_RELAYS
    settle_ms: float = Field(40, ge=10, le=2000)
    thermal_emf_uv: float = Field(2.0, ge=0, description="the most that one contact adds")
    resistor_tolerance_pct: float = Field(0.1, gt=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _first_slot_by_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("kind") == "daq":
            return {"relays": {name: 101 + at for name, at in DEFAULT_RELAYS.items()}} | data
        return data

    @model_validator(mode="after")
    def _a_known_board(self) -> Self:
        if self.kind not in (known := [*BOARDS, MANUAL]) and self.kind not in (
            offered := plugins("jigs")
        ):
            raise ValueError(
                f"kind: no jig is named '{self.kind}'{did_you_mean(self.kind, [*known, *offered])}"
            )
        key = "address" if self.kind == "daq" else "port"
        if self.kind in BOARDS and not getattr(self, key):
            raise ValueError(f"{key}: missing")
        if self.kind == "waveshare" and max(self.relays.values(), default=0) >= self.channels:
            raise ValueError(f"relays: the board's are 0 to {self.channels - 1}")
        return self

    @model_validator(mode="after")
    def _a_whole_map(self) -> Self:
        seen: dict[int, str] = {}
        for name, number in self.relays.items():
            if name not in REQUIRED_RELAYS + OPTIONAL_RELAYS:
                hint = did_you_mean(name, REQUIRED_RELAYS + OPTIONAL_RELAYS)
                raise ValueError(f"relays.{name}: unknown key{hint}")
            if seen.setdefault(number, name) != name:
                raise ValueError(f"relays.{seen[number]} and relays.{name} are both {number}")
        if missing := [name for name in REQUIRED_RELAYS if name not in self.relays]:
            raise ValueError(f"relays lacks {', '.join(missing)}")
        return self


class Divider(Strict):
    ratio: float = Field(gt=0.9 * NOMINAL_RATIO, lt=1.1 * NOMINAL_RATIO)
    uncertainty: float = Field(gt=0, lt=0.1 * NOMINAL_RATIO, description="absolute, k = 2")
    measured: date
    calibration_due: date | None = None
    override: str | None = Field(None, description="set if measured with overdue instruments")


class BenchFile(Strict):
    format: Literal[1] = 1
    name: Text = Field(default_factory=socket.gethostname)
    simulated: bool = False
    visa_backend: Text = "@py"
    state_dir: Path = Field(default_factory=lambda: platformdirs.user_state_path("ecg-rig"))
    unit: UnitEntry | None = None
    generator: GeneratorEntry | None = None
    meter: InstrumentEntry | None = None
    jig: JigEntry | None = None
    divider: Divider | None = None
    history: Text | None = Field(None, description="a database URL")
    laboratory: Laboratory = Laboratory()
    flash: FlashEntry | None = None

    def with_port(self, port: str | None) -> Self:
        unit = (self.unit or UnitEntry()).model_copy(update={"port": port})
        return self.model_copy(update={"unit": unit}) if port else self

    def by_hand(self, role: str) -> bool:
        return getattr(getattr(self, role), "kind", None) == MANUAL

    def addresses(self) -> dict[str, str]:
        """What each device is reached by."""
        entries = {role: getattr(self, role) for role in ("unit", "jig", "generator", "meter")}
        found = {
            role: getattr(e, "port", None) or getattr(e, "address", None)
            for role, e in entries.items()
        }
        return {role: address for role, address in found.items() if address}

    def due_dates(self) -> dict[str, date]:
        entries = {"generator": self.generator, "meter": self.meter, "divider": self.divider}
        return {role: e.calibration_due for role, e in entries.items() if e and e.calibration_due}


def load_bench(path: Path) -> BenchFile:
    bench = validate(BenchFile, read_toml(path), path)
    state_dir = path.resolve().parent / bench.state_dir.expanduser()
    return bench.model_copy(update={"state_dir": state_dir})

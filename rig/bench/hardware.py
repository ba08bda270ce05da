"""Opening the devices that a bench file names, and leaving them safe whatever happened."""

from collections.abc import Collection
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from rig.bench.file import BenchFile, InstrumentEntry, Role
from rig.bench.locks import lock_devices
from rig.bench.manual.generator import ManualGenerator
from rig.bench.safety import SafetyStep, take_steps
from rig.errors import BenchError
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer, open_digitizer
from rig.instruments.generator import Generator
from rig.instruments.meter import READ_TIMEOUT_S, Meter
from rig.instruments.models import BOARDS, GENERATORS, METERS, recognize
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Idn, Scpi
from rig.results.record import BenchIdentity, InstrumentIdentity
from rig.shimmer.driver import Settings, Shimmer
from rig.shimmer.snapshot import Snapshot
from rig.system.plugins import plugins
from rig.system.prompts import Ask, Prompt, nobody
from rig.system.threads import in_background, outcome
from rig.system.wirelog import WireLog

_CONNECT_DEADLINE_S = 60
_LOW_BATTERY_MV = 3500
_NO_CELL_MV = 2500  # a reading that no cell gives is some firmware's known bug, not a flat battery
_NO_BOARD = 0xFF


@dataclass(frozen=True)
class _Connecting:
    shimmer: Shimmer
    connected: Future[None]


@dataclass(frozen=True)
class _AsFound:
    """A unit's settings from before the rig changed them, and their copy on disk."""

    shimmer: Shimmer
    settings: Settings
    snapshot: Snapshot

    def restore(self, interrupted: bool) -> None:
        self.shimmer.restore(self.settings, interrupted=interrupted)
        self.snapshot.forget()


class Hardware:
    """The devices of one bench. Each is None until it has been opened."""

    def __init__(self, file: BenchFile, ask: Ask = nobody) -> None:
        self.file = file
        self.log = WireLog()
        self.generator: Generator | None = None
        self.meter: Meter | None = None
        self.board: RelayBoard | None = None
        self.shimmer: Shimmer | None = None
        #: What the run's record should mention.
        self.notes: list[str] = []
        self.flashed = False
        self._ask = ask
        self._as_found: _AsFound | None = None
        self._connecting: _Connecting | None = None
        self._held = ExitStack()

    def lock(self) -> None:
        """Keep other runs off these devices until `close`."""
        lock_devices(self.file, self._held)

    def close(self) -> None:
        self._held.close()

    def ask(self, prompt: Prompt) -> None:
        """Ask the person at the bench to do something, and wait until it is done."""
        self.log.note("person", ">", f"{prompt.problem} {prompt.text}".strip())
        self._ask(prompt, self.drain)

    def drain(self) -> None:
        """Read what the unit streams during a wait, so that no buffer overflows."""
        if self.shimmer:
            self.shimmer.drain()

    def overdue(self) -> list[str]:
        """A sentence for each instrument that is past its calibration date."""
        today = datetime.now(UTC).date()
        return [
            f"The {role} was due for calibration on {due}."
            for role, due in self.file.due_dates().items()
            if due < today
        ]

    def require_in_date(self, *, allow_overdue: bool) -> list[str]:
        """Refuse overdue instruments unless that is allowed. Returns the overrides to record."""
        overdue = self.overdue()
        if overdue and not allow_overdue:
            raise BenchError(
                f"{' '.join(overdue)} Have it calibrated and update the bench file, or pass "
                "--allow-overdue, which is recorded."
            )
        return [f"Overridden with --allow-overdue: {text}" for text in overdue]

    def open_instruments(self) -> None:
        """Open whichever of the jig, the generator and the meter the bench file names."""
        self.open_jig()
        self.open_generator()
        self.open_meter()

    def open_jig(self) -> None:
        jig = self.file.jig
        if jig is None or self.file.jig_by_hand:
            return
        where = BoardAddress(
            jig.port or jig.address or "",
            tuple(jig.relays.values()),
            visa_backend=self.file.visa_backend,
            baud=jig.baud,
            channels=jig.channels,
            modbus_id=jig.modbus_id,
            framing=jig.framing,
            options=dict(jig.options),
        )
        driver = BOARDS.get(jig.kind) or plugins("jigs")[jig.kind]
        self.board = driver(where, self.log)
        self._held.callback(self.board.close)
        self.close_relays([])  # relays hold whatever the last program left

    def open_generator(self) -> None:
        if self.file.generator_by_hand:
            self.generator = ManualGenerator(self.ask)
        elif self.file.generator:
            self.generator = recognize(self._scpi(Role.GENERATOR, self.file.generator), GENERATORS)
            self.generator.prepare()

    def open_meter(self) -> None:
        if self.file.meter:
            # It may still be busy with a reading that an aborted run asked for.
            patience_s = READ_TIMEOUT_S / 2
            self.meter = recognize(self._scpi(Role.METER, self.file.meter), METERS, patience_s)
            self.meter.prepare()

    def close_relays(self, names: Collection[str]) -> None:
        """Close the relays of these names and open all others, if there is a relay board."""
        if self.board is None or self.file.jig is None:
            return
        numbers = self.file.jig.relays
        if missing := sorted(set(names) - set(numbers)):
            raise BenchError(f"jig: the bench file names no relay for {', '.join(missing)}.")
        self.board.set_closed(frozenset(numbers[name] for name in names))

    def call_unit(self) -> None:
        """Begin to connect, which takes a while, so that the instruments can open meanwhile."""
        self._connecting = self._begin_connecting()

    def open_unit(self) -> Shimmer:
        """Connect to the Shimmer, check that it can be tested, and save its settings."""
        connecting = self._connecting or self._begin_connecting()
        outcome(connecting.connected, _CONNECT_DEADLINE_S, "unit: connecting took too long")
        self.shimmer = connecting.shimmer
        self._require_fit(self.shimmer)
        self._as_found = self._save_settings(self.shimmer)
        return self.shimmer

    def open_front_end(self, profile: Profile) -> Digitizer:
        """Connect to a unit that is not a Shimmer."""
        address = self.file.addresses()[Role.UNIT]
        digitizer = open_digitizer(address, profile, self.log, self.file.visa_backend)
        self._held.callback(digitizer.close)
        return digitizer

    def identity(self) -> BenchIdentity:
        """The bench and those of its instruments that are open, for the run's record."""
        file = self.file
        identity = BenchIdentity(name=file.name, laboratory=file.laboratory)
        if self.generator:
            identity.instruments.append(
                _identity(Role.GENERATOR, self.generator.idn, file.generator)
            )
        if self.meter:
            identity.instruments.append(_identity(Role.METER, self.meter.idn, file.meter))
        if self.board:
            identity.instruments.append(_identity(Role.JIG, self.board.idn, None))
        if file.divider:
            identity.divider_ratio = file.divider.ratio
            identity.divider_uncertainty = file.divider.uncertainty
            identity.divider_measured = file.divider.measured
        return identity

    def make_safe(self, *, interrupted: bool = True) -> list[str]:
        """Switch the generator off, open the relays and restore the unit's settings.

        Returns what could not be confirmed. `interrupted` says that the unit may be in any state.
        """
        steps = []
        if self.generator:
            output_off = partial(self.generator.output, False)
            steps.append(SafetyStep(output_off, "The generator's output may still be on"))
        if self.board:
            all_open = partial(self.close_relays, [])
            steps.append(SafetyStep(all_open, "The jig's relays may still be closed"))
        if self._as_found:
            restore = partial(self._as_found.restore, interrupted)
            warning = "The unit's settings are not restored; its next run here will do that"
            steps.append(SafetyStep(restore, warning))
        return take_steps(steps)

    def left_to_do(self) -> list[str]:
        """What only a person can make safe."""
        if isinstance(self.generator, ManualGenerator) and self.generator.instruction:
            return ["Switch the generator's output off."]
        return []

    def _scpi(self, role: Role, entry: InstrumentEntry) -> Scpi:
        scpi = Scpi(role, entry.address or "", self.log, self.file.visa_backend, entry.framing)
        self._held.callback(scpi.close)
        return scpi

    def _begin_connecting(self) -> _Connecting:
        shimmer = Shimmer(self.file.addresses()[Role.UNIT], self.log)
        self._held.callback(shimmer.close)
        return _Connecting(shimmer, in_background(shimmer.connect))

    def _require_fit(self, shimmer: Shimmer) -> None:
        """Refuse a unit whose test would mean nothing."""
        board = shimmer.identity.board
        if not board.has_exg:
            found = str(board)
            if board.number == _NO_BOARD:
                found = "none"
            raise BenchError(
                f"unit: it has no ExG board (found: {found}), so it is not an ECG unit."
            )
        if shimmer.docked:
            docking_allowed = self.file.unit and self.file.unit.allow_docked
            if self.file.jig and not docking_allowed:
                raise BenchError(
                    "unit: it is in its dock, which earths it. Take it out and try again."
                )
            self.notes.append("The unit was in its dock, which may add noise.")
            return
        battery_mv = shimmer.battery_mv()
        if _NO_CELL_MV < battery_mv < _LOW_BATTERY_MV:
            raise BenchError(
                f"unit: its battery is low ({battery_mv / 1000:.2f} V). Charge it and try again."
            )

    def _save_settings(self, shimmer: Shimmer) -> _AsFound:
        """Save the unit's settings to disk, unless older ones are still waiting to be restored."""
        snapshot = Snapshot(self.file.state_dir, shimmer.identity.mac)
        left_over = snapshot.left_over()
        if not left_over:
            snapshot.keep(shimmer.settings)
            return _AsFound(shimmer, shimmer.settings, snapshot)
        since = "a run that was cut off"
        if self.flashed:
            since = "this run"
        self.notes.append(f"The unit's settings are restored from before {since}.")
        return _AsFound(shimmer, left_over, snapshot)


def _identity(role: Role, idn: Idn, entry: InstrumentEntry | None) -> InstrumentIdentity:
    identity = InstrumentIdentity(
        role=role, maker=idn.maker, model=idn.model, serial=idn.serial, firmware=idn.firmware
    )
    if entry:
        identity.certificate = entry.certificate
    if entry and entry.calibration_due:
        identity.calibration_due = entry.calibration_due
        identity.overdue = entry.calibration_due < datetime.now(UTC).date()
    return identity

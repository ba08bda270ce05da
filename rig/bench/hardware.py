"""Opening the devices that a bench file names, and leaving them safe whatever happened."""

from collections.abc import Collection
from concurrent.futures import Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial

from rig.bench.file import BenchFile, Divider, InstrumentEntry, MeterEntry, Role
from rig.bench.locks import lock_devices
from rig.bench.manual.generator import ManualGenerator
from rig.bench.safety import SafetyStep, take_steps
from rig.errors import BenchError, RigError
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer, open_digitizer
from rig.instruments.generator import Generator
from rig.instruments.meter import READ_TIMEOUT_S, Meter
from rig.instruments.models import BOARDS, GENERATORS, METERS, recognize
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Idn, Scpi
from rig.results.identities import BenchIdentity, InstrumentIdentity
from rig.shimmer.driver import Shimmer
from rig.shimmer.fitness import Fitness
from rig.shimmer.settings import Settings
from rig.shimmer.snapshot import Snapshot
from rig.system.plugins import plugins
from rig.system.prompts import Ask, Prompt, nobody
from rig.system.threads import in_background, outcome
from rig.system.wirelog import WireLog

_CONNECT_DEADLINE_S = 60
_METER_RESET_S = 1
_BEFORE_THIS_RELEASE = date(2026, 12, 1)
_TIME_ZONE_SLACK = timedelta(days=1)  # a date written by hand may be ahead of UTC's
_SET_THE_CLOCK = "Set the computer's clock"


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

    def restore(self, notes: list[str], interrupted: bool) -> None:
        self.shimmer.restore(self.settings, interrupted=interrupted)
        self.snapshot.forget()
        found = self.settings.sensors
        left = self.shimmer.settings.sensors
        if left != found:
            notes.append(
                f"The unit's firmware corrected its choice of sensors from {found.hex(' ')} to "
                f"{left.hex(' ')} when the rig put that back."
            )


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
        self._fitness: Fitness | None = None
        self._connecting: _Connecting | None = None
        self._held = ExitStack()

    def lock(self) -> None:
        """Keep other runs off these devices until `close`."""
        lock_devices(self.file, self._held)

    def close(self) -> None:
        self._held.close()

    def ask(self, prompt: Prompt) -> str | None:
        """Put a prompt to the person at the bench, wait, and return any answer."""
        self.log.note("person", ">", f"{prompt.problem} {prompt.text}".strip())
        answer = self._ask(prompt, self.drain)
        if answer:
            self.log.note("person", "<", answer)
        return answer

    def drain(self) -> None:
        """Read what the unit streams during a wait, so that no buffer overflows."""
        if self.shimmer:
            self.shimmer.drain()

    def overdue(self) -> list[str]:
        """A sentence for each instrument that is past its date, and for a clock that is behind."""
        sentences = self._past_due(self.file.divider)
        if behind := self._clock_behind(self.file.divider):
            sentences.insert(0, f"{_SET_THE_CLOCK}. {behind}")
        return sentences

    def require_in_date(self, *, allow_overdue: bool, divider: Divider | None = None) -> list[str]:
        """Refuse overdue instruments and a clock that is behind, unless that is allowed.

        Returns the overrides to record. `divider` is one that was left out of the bench file
        because it is being measured again: its date has passed all the same.
        """
        divider = divider or self.file.divider
        behind = self._clock_behind(divider)
        problems = self._past_due(divider)
        headline = "Have the instrument calibrated"
        advice = "Enter its new date in the bench file, or pass --allow-overdue, which is recorded."
        if behind:
            problems.insert(0, behind)
            headline = _SET_THE_CLOCK
            advice = "To go on regardless, pass --allow-overdue, which is recorded."
        if problems and not allow_overdue:
            raise BenchError(" ".join([*problems, advice]), headline=headline)
        return [f"Overridden with --allow-overdue: {text}" for text in problems]

    def _past_due(self, divider: Divider | None) -> list[str]:
        today = _today_at_least(divider)
        return [
            f"The {role} was due for calibration on {due}."
            for role, due in self.file.due_dates().items()
            if due < today
        ]

    def _clock_behind(self, divider: Divider | None) -> str | None:
        """What shows that the clock is behind, if it is and the bench has anything to date."""
        if not (self.file.generator or self.file.meter or divider):
            return None
        today = _clock_date()
        if divider and today < divider.measured - _TIME_ZONE_SLACK:
            passed = f"the bench file says that the divider was measured, on {divider.measured}"
        elif today < _BEFORE_THIS_RELEASE:
            passed = "this version of the rig was released"
        else:
            return None
        return f"The clock reads {today}, which is before {passed}, so no due date can be checked."

    def open_instruments(self) -> None:
        """Open whichever of the jig, the generator and the meter the bench file names."""
        self.open_jig()
        if self.file.meter is None:
            self.open_generator()
            return
        # The two resets overlap. The meter gets the thread, as it has nothing to make safe.
        scpi = self._scpi(Role.METER, self.file.meter)
        opening = in_background(partial(self._open_meter_on, scpi, self.file.meter))
        try:
            self.open_generator()
        except RigError:
            wait([opening], _METER_RESET_S)
            raise
        outcome(opening, _CONNECT_DEADLINE_S, "meter: connecting took too long")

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
        if entry := self.file.meter:
            self._open_meter_on(self._scpi(Role.METER, entry), entry)

    def _open_meter_on(self, scpi: Scpi, entry: MeterEntry) -> None:
        # It may still be busy with a reading that an aborted run asked for.
        meter = recognize(scpi, METERS, READ_TIMEOUT_S / 2)
        entry.accuracy.apply_to(meter)
        self.meter = meter
        meter.prepare()

    def close_relays(self, names: Collection[str]) -> None:
        """Close the relays of these names and open all others, if there is a relay board."""
        if self.board is None or self.file.jig is None:
            return
        numbers = self.file.jig.relays
        if missing := sorted(set(names) - set(numbers)):
            raise BenchError(
                f"jig: the bench file names no relay for {', '.join(missing)}.",
                headline="Check the bench file",
            )
        self.board.set_closed(frozenset(numbers[name] for name in names))

    def call_unit(self) -> None:
        """Begin to connect, which takes a while, so that the instruments can open meanwhile."""
        self._connecting = self._begin_connecting()

    def open_unit(self) -> Shimmer:
        """Connect to the Shimmer, check that it can be tested, and save its settings."""
        connecting = self._connecting or self._begin_connecting()
        try:
            outcome(connecting.connected, _CONNECT_DEADLINE_S, "unit: connecting took too long")
        except BenchError as error:
            error.headline = error.headline or "Check the unit's connection"
            raise
        shimmer = connecting.shimmer
        self.shimmer = shimmer
        fitness = Fitness(shimmer, self.notes, may_be_docked=self._docking_allowed())
        fitness.admit()
        self._as_found = self._save_settings(shimmer)
        fitness.end_recording()
        shimmer.guard = fitness.check
        self._fitness = fitness
        return shimmer

    def confirm_unit(self) -> None:
        """Raise BenchError if the Shimmer was docked, or began to record, during the run."""
        if self._fitness:
            self._fitness.confirm()

    def open_front_end(self, profile: Profile) -> Digitizer:
        """Connect to a unit that is not a Shimmer."""
        address = self.file.addresses()[Role.UNIT]
        digitizer = open_digitizer(address, profile, self.log, self.file.visa_backend)
        self._held.callback(digitizer.close)
        return digitizer

    def identity(self) -> BenchIdentity:
        """The bench and those of its instruments that are open, for the run's record."""
        file = self.file
        today = _today_at_least(file.divider)
        room_c = (file.room.lowest_c, file.room.highest_c)
        identity = BenchIdentity(name=file.name, laboratory=file.laboratory, room_c=room_c)
        if self.generator:
            identity.instruments.append(
                _identity(Role.GENERATOR, self.generator.idn, file.generator, today)
            )
        if self.meter:
            identity.instruments.append(_identity(Role.METER, self.meter.idn, file.meter, today))
        if self.board:
            identity.instruments.append(_identity(Role.JIG, self.board.idn, None, today))
        if file.divider:
            _add_divider(identity, file.divider, today)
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
            restore = partial(self._as_found.restore, self.notes, interrupted)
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
        self._held.callback(scpi.close_for_good)
        return scpi

    def _begin_connecting(self) -> _Connecting:
        shimmer = Shimmer(self.file.addresses()[Role.UNIT], self.log)
        self._held.callback(shimmer.close)
        return _Connecting(shimmer, in_background(shimmer.connect))

    def _docking_allowed(self) -> bool:
        """The dock earths the unit, which matters only on a jig."""
        if self.file.jig is None:
            return True
        return self.file.unit is not None and self.file.unit.allow_docked

    def _save_settings(self, shimmer: Shimmer) -> _AsFound:
        """Save the unit's settings to disk, unless older ones are still waiting to be restored."""
        snapshot = Snapshot(self.file.state_dir, shimmer.identity.mac)
        left_over = snapshot.is_waiting
        settings = snapshot.keep(shimmer.settings)
        if left_over:
            since = "a run that was cut off"
            if self.flashed:
                since = "this run"
            self.notes.append(f"The unit's settings are restored from before {since}.")
        return _AsFound(shimmer, settings, snapshot)


def _clock_date() -> date:
    return datetime.now(UTC).date()


def _today_at_least(divider: Divider | None) -> date:
    """The clock's date, or a later one that has certainly been reached."""
    dates = [_clock_date(), _BEFORE_THIS_RELEASE]
    if divider:
        dates.append(divider.measured)
    return max(dates)


def _add_divider(identity: BenchIdentity, divider: Divider, today: date) -> None:
    identity.divider_ratio = divider.ratio
    identity.divider_uncertainty = divider.uncertainty
    identity.divider_measured = divider.measured
    if divider.calibration_due:
        identity.divider_due = divider.calibration_due
        identity.divider_overdue = divider.calibration_due < today
    if divider.meter_model or divider.meter_serial or divider.meter_certificate:
        identity.divider_meter = InstrumentIdentity(
            role="divider's meter",
            model=divider.meter_model or "",
            serial=divider.meter_serial or "",
            certificate=divider.meter_certificate,
        )


def _identity(
    role: Role, idn: Idn, entry: InstrumentEntry | None, today: date
) -> InstrumentIdentity:
    identity = InstrumentIdentity(
        role=role, maker=idn.maker, model=idn.model, serial=idn.serial, firmware=idn.firmware
    )
    if entry:
        identity.certificate = entry.certificate
    if isinstance(entry, MeterEntry):
        identity.stated_accuracy = entry.accuracy.stated()
    if entry and entry.calibration_due:
        identity.calibration_due = entry.calibration_due
        identity.overdue = entry.calibration_due < today
    return identity

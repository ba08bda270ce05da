"""Opening the devices that a bench file names, and leaving them safe whatever happened."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import asdict
from datetime import UTC, datetime

from rig.bench.file import BenchFile, InstrumentEntry
from rig.bench.locks import lock_devices
from rig.bench.manual.wiring import ManualGenerator
from rig.errors import BenchError
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer, open_digitizer
from rig.instruments.generator import Generator
from rig.instruments.meter import READ_TIMEOUT_S, Meter
from rig.instruments.models import BOARDS, GENERATORS, METERS, recognize
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Scpi
from rig.results.record import BenchIdentity, InstrumentIdentity
from rig.shimmer.driver import Settings, Shimmer
from rig.shimmer.snapshot import Snapshot
from rig.system.plugins import plugins
from rig.system.prompts import Ask, Prompt, nobody
from rig.system.threads import in_background, outcome
from rig.system.wirelog import WireLog

SAFE_DEADLINE_S = 3.5
_CONNECT_DEADLINE_S = 60
_NO_CELL_MV, _LOW_BATTERY_MV = 2500, 3500


class Hardware:
    def __init__(self, file: BenchFile, ask: Ask = nobody) -> None:
        self.file, self._ask = file, ask
        self.log = WireLog()
        self.generator: Generator | None = None
        self.meter: Meter | None = None
        self.board: RelayBoard | None = None
        self.shimmer: Shimmer | None = None
        self.notes: list[str] = []
        self.flashed = False
        self._as_found: tuple[Snapshot, Settings] | None = None
        self._calling: tuple[Shimmer, Future[None]] | None = None
        self._held = ExitStack()

    def lock(self) -> None:
        lock_devices(self.file, self._held)

    def ask(self, prompt: Prompt) -> None:
        self.log.note("person", ">", f"{prompt.problem} {prompt.text}".strip())
        self._ask(prompt, self.drain)

    def drain(self) -> None:
        if self.shimmer:
            self.shimmer.drain()

    def overdue(self) -> list[str]:
        today = datetime.now(UTC).date()
        return [
            f"The {role} was due for calibration on {due}."
            for role, due in self.file.due_dates().items()
            if due < today
        ]

    def open_jig(self) -> None:
        if (jig := self.file.jig) and not self.file.by_hand("jig"):
            same = jig.model_dump(include={"baud", "channels", "modbus_id", "framing", "options"})
            relays, backend = tuple(jig.relays.values()), self.file.visa_backend
            where = BoardAddress(
                jig.port or jig.address or "", relays, visa_backend=backend, **same
            )
            self.board = board = (BOARDS.get(jig.kind) or plugins("jigs")[jig.kind])(
                where, self.log
            )
            self._held.callback(board.close)
            board.set_closed(frozenset())  # relays hold whatever the last program left

    def open_generator(self) -> None:
        if self.file.by_hand("generator"):
            self.generator = ManualGenerator(self.ask)
        elif entry := self.file.generator:
            self.generator = recognize(self._scpi("generator", entry), GENERATORS)
            self.generator.prepare()

    def open_meter(self) -> None:
        if entry := self.file.meter:
            # It may still be busy with a reading that an aborted run asked for.
            self.meter = recognize(self._scpi("meter", entry), METERS, READ_TIMEOUT_S / 2)
            self.meter.prepare()

    def open_instruments(self) -> None:
        self.open_jig()
        self.open_generator()
        self.open_meter()

    def call_unit(self) -> None:
        """Begin to connect, which takes a while, so that the instruments can open meanwhile."""
        shimmer = Shimmer(self.file.addresses()["unit"], self.log)
        self._held.callback(shimmer.close)
        self._calling = shimmer, in_background(shimmer.connect)

    def open_unit(self) -> Shimmer:
        if not self._calling:
            self.call_unit()
        assert self._calling
        shimmer, connected = self._calling
        outcome(connected, _CONNECT_DEADLINE_S, "unit: connecting took too long")
        self.shimmer = shimmer
        self._require_fit(shimmer)
        snapshot = Snapshot(self.file.state_dir, shimmer.identity.mac)
        if left_over := snapshot.left_over():
            since = "this run" if self.flashed else "a run that was cut off"
            self.notes.append(f"The unit's settings are restored from before {since}.")
        else:
            snapshot.keep(shimmer.settings)
        self._as_found = snapshot, left_over or shimmer.settings
        return shimmer

    def open_front_end(self, profile: Profile) -> Digitizer:
        digitizer = open_digitizer(
            self.file.addresses()["unit"], profile, self.log, self.file.visa_backend
        )
        self._held.callback(digitizer.close)
        return digitizer

    def _require_fit(self, shimmer: Shimmer) -> None:
        if not (board := shimmer.identity.board).has_exg:
            found = "none" if board.number == 0xFF else board
            raise BenchError(
                f"unit: it has no ExG board (found: {found}), so it is not an ECG unit."
            )
        if (
            shimmer.docked
            and self.file.jig
            and not (self.file.unit and self.file.unit.allow_docked)
        ):
            raise BenchError("unit: it is in its dock, which earths it. Take it out and try again.")
        if shimmer.docked:
            self.notes.append("The unit was in its dock, which may add noise.")
        # A reading that no cell gives is some firmware's known bug, not a flat battery.
        elif _NO_CELL_MV < (mv := shimmer.battery_mv()) < _LOW_BATTERY_MV:
            raise BenchError(
                f"unit: its battery is low ({mv / 1000:.2f} V). Charge it and try again."
            )

    def _scpi(self, role: str, entry: InstrumentEntry) -> Scpi:
        scpi = Scpi(role, entry.address or "", self.log, self.file.visa_backend, entry.framing)
        self._held.callback(scpi.close)
        return scpi

    def identity(self) -> BenchIdentity:
        today, due = datetime.now(UTC).date(), self.file.due_dates()
        devices = {"generator": self.generator, "meter": self.meter, "jig": self.board}
        divider = self.file.divider
        return BenchIdentity(
            name=self.file.name,
            laboratory=self.file.laboratory,
            instruments=[
                InstrumentIdentity(
                    role=role,
                    **asdict(device.idn),
                    calibration_due=due.get(role),
                    overdue=due.get(role, today) < today,
                    certificate=getattr(getattr(self.file, role), "certificate", None),
                )
                for role, device in devices.items()
                if device
            ],
            divider_ratio=divider.ratio if divider else None,
            divider_uncertainty=divider.uncertainty if divider else None,
            divider_measured=divider.measured if divider else None,
        )

    def make_safe(self, *, interrupted: bool = True) -> list[str]:
        """Returns what could not be confirmed. All go at once, in case one hangs."""
        jobs: dict[str, Callable[[], None]] = {}
        if generator := self.generator:
            jobs["The generator's output may still be on"] = lambda: generator.output(False)
        if board := self.board:
            jobs["The jig's relays may still be closed"] = lambda: board.set_closed(frozenset())
        if self._as_found:
            doubt = "The unit's settings are not restored; its next run here will do that"
            jobs[doubt] = lambda: self._restore(interrupted)
        running = {doubt: in_background(job) for doubt, job in jobs.items()}
        deadline_s = time.monotonic() + SAFE_DEADLINE_S
        problems = []
        for doubt, future in running.items():
            try:
                outcome(future, deadline_s - time.monotonic(), "no answer in time")
            except Exception as error:
                problems.append(f"{doubt} ({str(error).split('. ')[0].rstrip('.')}).")
        return problems

    def _restore(self, interrupted: bool) -> None:
        assert self.shimmer
        assert self._as_found
        snapshot, settings = self._as_found
        self.shimmer.restore(settings, interrupted=interrupted)
        snapshot.forget()

    def left_to_do(self) -> list[str]:
        """What only a person can make safe."""
        on = isinstance(self.generator, ManualGenerator) and self.generator.instruction
        return ["Switch the generator's output off."] if on else []

    def close(self) -> None:
        self._held.close()

    def require_in_date(self, *, allow_overdue: bool) -> list[str]:
        """The overrides to record."""
        overdue = self.overdue()
        if overdue and not allow_overdue:
            raise BenchError(
                f"{' '.join(overdue)} Have it calibrated and update the bench file, or pass "
                "--allow-overdue, which is recorded."
            )
        return [f"Overridden with --allow-overdue: {text}" for text in overdue]

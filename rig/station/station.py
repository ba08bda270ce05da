"""The station: which slots there are, what a scan starts, and what has been run."""

import os
import subprocess
import sys
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rig.bench.file import BenchFile, load_bench
from rig.bench.locks import canonical
from rig.errors import BenchError, InputError, RigError
from rig.history.line import catch_up
from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.statistics import yield_of
from rig.results import folder
from rig.results.plan import load_plan
from rig.sim.launch import SimOptions
from rig.station import ports
from rig.station.slot import HANG_S, Slot, State, Turns
from rig.system.threads import in_background, outcome

#: The files of a run folder that are served.
LINKS = {
    "report": folder.PAGE,
    "certificate": "certificate.pdf",
    "calibration": folder.CALIBRATION,
    "record": folder.RUN,
}
_BUILT_FROM = {folder.PAGE: folder.ALLURE, "certificate.pdf": folder.CALIBRATION}
_LOOK_UP_DEADLINE_S, _BUILD_DEADLINE_S = 2.0, 300.0


class Refused(RigError):
    """A request that cannot be met just now."""

    def __init__(self, message: str, choices: Sequence[ports.Port] = ()) -> None:
        super().__init__(message)
        self.choices = [asdict(port) for port in choices]


@dataclass(frozen=True)
class StationOptions:
    benches: tuple[Path, ...] = ()
    plan: str = "production"
    out: Path = Path("reports")
    history: str | None = None
    report: bool = True
    simulated_slots: int = 0
    simulator: SimOptions | None = None


class Station:
    def __init__(
        self,
        options: StationOptions,
        list_ports: Callable[[], list[ports.Port]] = ports.paired_ports,
    ) -> None:
        self._options, self._list_ports = options, list_ports
        self.plan = load_plan(options.plan)
        files = [load_bench(path) for path in options.benches]
        self.simulated = bool(options.simulator) or any(file.simulated for file in files)
        if len({file.simulated for file in files}) > 1:
            raise InputError("Simulated and real benches cannot share a station.")
        self.place = HistoryLocation.of(
            options.out,
            options.history or next(filter(None, (file.history for file in files)), None),
        )
        self._names = [file.name for file in files]
        names = [
            name if self._names.count(name) == 1 else path.stem
            for name, path in zip(self._names, options.benches, strict=True)
        ]
        names += [f"Simulated {number + 1}" for number in range(options.simulated_slots)]
        self._lock, turns = threading.Lock(), Turns()
        self._recent: deque[State] = deque(maxlen=100)  # which may not be indexed yet
        hang_s = HANG_S + self.plan.settings.soak_s * ("soak" in self.plan.procedures)
        self.slots = [Slot(name, turns, self._remember, hang_s) for name in names]
        self._closing = False
        # A page takes seconds of a core, which would hold up the runs of so many slots.
        self._on_demand = options.report and len(self.slots) > (os.cpu_count() or 1)
        self._building = threading.Lock()

    def close(self) -> None:
        with self._lock:
            self._closing = True
        for slot in self.slots:
            slot.stop()
        for slot in self.slots:
            slot.close()

    def view(self) -> list[State]:
        views = [slot.view() for slot in self.slots]
        return [view | {"links": self._links(view.pop("folder", None))} for view in views]

    def start(self, number: int, serial: str, operator: str | None, port: str | None) -> None:
        options, serial = self._options, serial.strip()
        if problem := self.plan.refusal_of(serial):
            raise InputError(problem)
        earlier = self._earlier(serial)
        earlier_mac = ports.digits((earlier or {}).get("mac") or "")
        given = {"plan": options.plan, "serial": serial, "operator": operator or None}
        given |= {"out": str(self.place.out), "history": self.place.url}
        job: State = {"mac": "", "earlier_mac": earlier_mac, "confirm": False}
        addresses: set[str] = set()
        if options.simulator:
            job["options"] = given | _simulated(serial, options.simulator)
        else:
            path = options.benches[number]
            file = load_bench(path)
            found = self._port(file, serial, earlier_mac, port)
            # Bare digits may be a serial number that only looks like a MAC.
            scanned = ports.digits(serial)
            by_label = bool(scanned) and (
                not serial.isalnum() or ports.same_unit(found.mac, scanned)
            )
            job["mac"] = scanned if by_label else found.mac
            job["confirm"] = bool(port) and not by_label
            job["scanned"] = "" if found.label == serial else scanned
            job["options"] = given | {"bench": str(path), "port": (port := found.port)}
            addresses = set(map(canonical, file.with_port(port).addresses().values()))
        job["options"]["report"] = options.report and not self._on_demand
        with self._lock:
            if self._closing or self.slots[number].busy:
                raise Refused("This slot is busy.")
            if any(slot.busy and slot.state["serial"] == serial for slot in self.slots):
                raise Refused(f"{serial} is being tested in another slot.")
            shown = {"serial": serial, "port": port, "earlier": earlier, "started_s": time.time()}
            self.slots[number].start(job, addresses, shown)

    def _port(
        self, file: BenchFile, serial: str, earlier_mac: str, chosen: str | None
    ) -> ports.Port:
        known = ports.named_ports(file.unit.ports if file.unit else {})
        usual = [ports.Port(file.unit.port)] if file.unit and file.unit.port else []
        if not (file.simulated or (file.unit and file.unit.profile)):
            known += self._list_ports()
        choices = list({one.port: one for one in (*usual, *known)}.values())
        if chosen:  # only one that was offered, so that a request cannot name any device
            found = next((one for one in choices if one.port == chosen), None)
        else:
            found = ports.find_port(serial, earlier_mac, known) or (
                choices[0] if usual and len(choices) == 1 else None
            )
        if not found:
            raise Refused(
                f"Which port is {serial} on?"
                if choices
                else "No unit is paired. Pair it, and scan again.",
                choices,
            )
        return found

    def _remember(self, state: State) -> None:
        if state["state"] in ("pass", "fail"):
            kept = {key: state.get(key) for key in ("serial", "mac", "verdict", "started_s")}
            self._recent.append(kept | {"cause": next(iter(state["causes"]), "")})

    def _earlier(self, serial: str) -> State | None:
        """This serial number's last verdict."""
        found = [one for one in list(self._recent) if one["serial"] == serial]
        if not found and self.place.exists:
            try:
                runs = outcome(in_background(lambda: self.of_unit(serial)), _LOOK_UP_DEADLINE_S, "")
            except BenchError:  # a history that is down must not stop the line
                return None
            found = [
                one
                for one in reversed(runs)
                if one["serial"] == serial and one["verdict"] in ("pass", "fail")
            ]
        return found[-1] if found else None

    def of_unit(self, serial: str) -> list[State]:
        return [self._listed(row) for row in reversed(self._history().of_unit(serial))]

    def shift(self, hours: float) -> State:
        history, since = self._history(), Selection(time.time() - 3600 * hours, plan=self.plan.name)
        rows = [
            row for row in history.attempts(since) if not self._names or row.station in self._names
        ]
        recent = [
            row
            for row in history.latest(200, since)
            if not self._names or row.station in self._names
        ]
        found = yield_of("", rows)
        figures = {key: value for key, value in vars(found).items() if key != "group"}
        return figures | {
            "first_pass_pct": found.first_pass_pct,
            "recent": list(map(self._listed, recent[:20])),
        }

    def _history(self) -> History:
        self.place.out.mkdir(parents=True, exist_ok=True)
        return History(catch_up(self.place), self.simulated)

    def _listed(self, row: Any) -> State:
        path = Path(row.folder)
        place = (
            path.relative_to(self.place.out).as_posix()
            if path.is_relative_to(self.place.out)
            else None
        )
        shown = {
            key: getattr(row, key)
            for key in ("serial", "plan", "station", "verdict", "cause", "started_s")
        }
        return shown | {"mac": row.unit if row.firmware else None, "links": self._links(place)}

    def _links(self, place: str | None) -> dict[str, str]:
        return {
            kind: quote(f"/runs/{place}/{name}")
            for kind, name in LINKS.items()
            if place and self._offered(f"{place}/{name}")
        }

    def file(self, place: str) -> Path | None:
        """One of a run folder's own files, built now if that was left until it is wanted."""
        path = self._offered(place)
        if path and not path.is_file():
            settings = {**os.environ, "RIG_HISTORY": self.place.url or ""}
            command = [sys.executable, "-P", "-m", "rig", "report", str(path.parent)]
            with self._building, suppress(subprocess.TimeoutExpired):
                if not path.is_file():
                    subprocess.run(
                        command, env=settings, stdout=subprocess.DEVNULL, timeout=_BUILD_DEADLINE_S
                    )
        return path if path and path.is_file() else None

    def _offered(self, place: str) -> Path | None:
        """Nothing outside a run folder, wherever links and dots may lead."""
        if "\\" in place or ":" in place or place.startswith("/"):  # no drive, no network share
            return None
        try:
            path = (self.place.out / place).resolve()
            inside = path.is_relative_to(self.place.out) and path.name in LINKS.values()
            if not (inside and path.with_name(folder.RUN).is_file()):
                return None
            source = _BUILT_FROM.get(path.name, path.name) if self._on_demand else path.name
            return path if path.is_file() or path.with_name(source).exists() else None
        except (OSError, ValueError):
            return None


def _simulated(serial: str, simulator: SimOptions) -> State:
    """Each serial number is a unit of its own, and what follows a "+" in it names a fault."""
    name, *faults = serial.split("+")
    faults = list(SimOptions(faults=(*simulator.faults, *faults)).faults)  # refuses a wrong name
    return {
        "sim": True,
        "seed": zlib.crc32(name.encode()),
        "faults": faults,
        "models": simulator.models,
        "speed": simulator.speed,
    }

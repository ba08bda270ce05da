"""One run, in a process of its own. It takes a job and orders on stdin, and tells all on stdout.

It starts ahead of its job, so that a scan does not wait for imports. If stdin closes, the station
has gone, and the run stops as if it had been told to.
"""

import _thread
import importlib
import io
import json
import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rig.analysis.trace import Capture
from rig.bench.file import load_bench
from rig.bench.hardware import Hardware
from rig.errors import BenchError, RigError
from rig.fixtures.runner import run_plan
from rig.reporting.progress import Progress
from rig.results.record import Test, UnitIdentity
from rig.run.options import RunOptions
from rig.run.publish import publish
from rig.station.ports import digits, same_unit
from rig.system.interrupts import Interrupts
from rig.system.prompts import DEADLINE_S, TOO_LATE, Prompt

_TRACE_POINTS, _TRACE_EVERY_S = 400, 0.25


class Telling(Progress):
    def __init__(self, interrupts: Interrupts) -> None:
        self._out = os.fdopen(os.dup(1), "w", buffering=1)
        os.dup2(2, 1)  # whatever a procedure prints must not pass for an event
        self._interrupts = interrupts
        self._orders: queue.Queue[dict[str, Any]] = queue.Queue()
        self._traces: dict[str, deque[float]] = {}
        self._traced_s = 0.0
        self._done, self._may_stop = 0, True
        self.job: dict[str, Any] = {}
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        # Unbuffered, since a thread that waits in sys.stdin would hold its lock as Python exits.
        for line in io.FileIO(0, closefd=False):
            if line.strip() == b"stop":
                break
            self._orders.put(json.loads(line))
        self._orders.put({})
        if self._may_stop:
            self._interrupts.reason = "Stopped at the station."
            _thread.interrupt_main()

    def take_job(self) -> dict[str, Any]:
        self.job = self._orders.get()
        return self.job

    def tell(self, **event: Any) -> None:
        self._may_stop &= "verdict" not in event
        with suppress(OSError):  # with nobody listening, the bench must still be made safe
            self._out.write(json.dumps(event) + "\n")

    def connecting(self, tests: int) -> None:
        self.tell(step="Connecting", steps=tests)

    def identified(self, unit: UnitIdentity, ask: Callable[[Prompt], None]) -> None:
        self.tell(mac=unit.mac)
        mac, expected, earlier = digits(unit.mac or ""), self.job["mac"], self.job["earlier_mac"]
        if mac and expected and not same_unit(mac, expected):
            raise BenchError(
                f"The unit on that port is {unit.mac}, not the {expected} that was scanned."
            )
        changed = bool(mac and earlier) and not same_unit(mac, earlier)
        scanned = self.job.get("scanned", "")
        unlike = bool(scanned and not earlier) and not same_unit(mac, scanned)
        if mac and (changed or unlike or self.job["confirm"]):
            problem = f"This serial number was last on a unit ending in {earlier[-4:]}." * changed
            ask(Prompt(f"Check that the unit in the jig is {mac[-4:]} ({unit.mac}).", problem))

    def test_started(self, test: Test) -> None:
        self.tell(step=test.title)

    def test_ended(self, test: Test) -> None:
        self._done += 1
        self.tell(done=self._done)

    def ask(self, prompt: Prompt, meanwhile: Callable[[], None]) -> None:
        self.tell(prompt=asdict(prompt) | {"id": (number := time.monotonic_ns() // 1000)})
        deadline_s = time.monotonic() + DEADLINE_S
        while time.monotonic() < deadline_s:
            with suppress(queue.Empty):
                if self._orders.get(timeout=0.02).get("confirm") == number:
                    return self.tell(prompt=None)
            meanwhile()
        raise BenchError(TOO_LATE)

    def watcher(self) -> Callable[[Capture], None]:
        return self._trace

    def _trace(self, capture: Capture) -> None:
        for lead in (name for name in capture.channels if name != "RESP"):
            points = capture[lead].mv[:: max(1, round(capture.rate_hz / 250))].round(4).tolist()
            self._traces.setdefault(lead, deque(maxlen=_TRACE_POINTS)).extend(points)
        if time.monotonic() > self._traced_s + _TRACE_EVERY_S:
            self._traced_s = time.monotonic()
            self.tell(trace={lead: list(points) for lead, points in self._traces.items()})


def _run(telling: Telling, interrupts: Interrupts, given: dict[str, Any]) -> None:
    paths = {key: Path(given[key]) for key in ("bench", "out") if given.get(key)}
    lists = {key: tuple(given.get(key, ())) for key in ("faults", "models")}
    options: dict[str, Any] = {**given, **paths, **lists}
    session = run_plan(RunOptions(**options), telling, interrupts)
    run, folder = session.run, session.folder
    notes = [*session.reminders, *run.overrides, *run.notes]
    place = folder and folder.relative_to(session.history.out).as_posix()
    telling.tell(
        verdict=run.verdict, causes=run.causes, notes=notes, folder=place, simulated=run.simulated
    )
    if sys.platform != "win32":
        os.nice(10)  # the next unit comes before this one's report
    telling.tell(
        published=True,
        warning=publish(session, interrupts),
    )


def _make_safe(telling: Telling, given: dict[str, Any]) -> None:
    """After a run that died without doing so."""
    problems = []
    with closing(Hardware(load_bench(Path(given["bench"])).with_port(given["port"]))) as hardware:
        hardware.lock()
        is_shimmer = not (hardware.file.unit and hardware.file.unit.profile)
        for step in (
            hardware.open_jig,
            hardware.open_generator,
            *[hardware.open_unit] * is_shimmer,
        ):
            try:
                step()
            except RigError as error:
                problems.append(str(error))
        problems += hardware.make_safe() + ["It is set by hand."] * hardware.file.generator_by_hand
    telling.tell(unsafe=problems)


def main() -> None:
    sys.setswitchinterval(0.0005)  # as for `rig run`
    interrupts = Interrupts()
    interrupts.shield_for_good()
    telling = Telling(interrupts)
    importlib.import_module("GTC")
    if not (job := telling.take_job()):
        return
    try:
        if job.get("make_safe"):
            _make_safe(telling, job["options"])
        else:
            _run(telling, interrupts, job["options"])
    except RigError as error:
        telling.tell(verdict="error", causes=[str(error)], published=True)


if __name__ == "__main__":
    main()

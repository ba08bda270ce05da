"""One bench at the station, and the watch over its runs."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from rig.errors import InputError
from rig.results.verdicts import Verdict
from rig.station import messages
from rig.station.past_runs import PastRun
from rig.station.process import Worker
from rig.station.slot_state import Ending, Phase, SlotState, StationVerdict
from rig.station.turns import Turns
from rig.system.prompts import MOST_ANSWER_CHARACTERS, Answer

HANG_S = 300.0  # with no word from a run that is not waiting for a person
_STOP_S = 8.0  # for a worker to stop in order, before it is killed
_MAKE_SAFE_S = 60.0  # for another worker to make the bench safe after that
_PUBLISH_S = 300.0  # for a worker to build its reports after the verdict
_TURN_POLL_S = 0.05
_ANSWER_WANTED = {
    Answer.YES_OR_NO: "Answer yes or no.",
    Answer.TEXT: f"Give an answer of 1 to {MOST_ANSWER_CHARACTERS} characters.",
}


@dataclass(eq=False)
class _Run:
    """One scan's run. It outlasts its time in the slot, while its reports are being built."""

    job: messages.RunJob
    addresses: set[str]  # of the instruments that it needs
    state: SlotState
    stop: threading.Event = field(default_factory=threading.Event)


class Slot:
    """A bench that tests one unit at a time. Each run has a worker, and a thread that watches it.

    `remember` is called with each run that passes or fails its unit.
    """

    def __init__(
        self, name: str, turns: Turns, remember: Callable[[PastRun], None], hang_s: float
    ) -> None:
        self.name = name
        self.worker: Worker | None = None
        self._turns = turns
        self._remember = remember
        self._hang_s = hang_s
        self._lock = threading.Lock()  # held to change or copy any run's state
        self._run: _Run | None = None
        self._spare: Worker | None = Worker()  # started ahead, so that a scan waits for no imports
        self._threads: list[threading.Thread] = []
        self._usual_s: float | None = None  # how long the last passing run took

    @property
    def state(self) -> SlotState:
        """A copy of the latest run's state, which is never half-way through a change."""
        with self._lock:
            if not self._run:
                return SlotState(phase=Phase.IDLE)
            state = self._run.state.model_copy()
        if state.phase is Phase.RUNNING:
            state.left_s = self._time_left_s(state)
        return state

    @property
    def busy(self) -> bool:
        return self.state.phase.busy

    def start(self, job: messages.RunJob, addresses: set[str], state: SlotState) -> None:
        """Begin a run in the background. The caller has seen to it that the slot is not busy."""
        run = _Run(job, addresses, state)
        self._run = run
        unfinished = [thread for thread in self._threads if thread.is_alive()]
        # The last run's reports are built behind this one, but reports may not pile up.
        wait_for = unfinished[:-1]
        thread = threading.Thread(target=self._carry_out, args=(run, wait_for))
        self._threads = [*unfinished, thread]
        thread.start()

    def stop(self) -> None:
        """Ask the run to stop, without waiting for it."""
        if self._run:
            self._run.stop.set()

    def confirm(self, prompt_id: int, typed: str | None = None) -> bool:
        """Pass on the operator's answer. Returns False if that prompt is no longer waiting."""
        with self._lock:
            worker = self.worker
            if not self._run or not worker:
                return False
            state = self._run.state
            if not state.phase.busy or not state.prompt or state.prompt.id != prompt_id:
                return False
            answer = state.prompt.answer.read(typed)
            if answer is None:
                raise InputError(_ANSWER_WANTED[state.prompt.answer])
            state.prompt = None
        worker.send(messages.Confirm(prompt_id=prompt_id, answer=answer))
        return True

    def close(self) -> None:
        """Stop the run, and wait until its bench is safe."""
        self.stop()
        for thread in self._threads:
            thread.join(_STOP_S + _MAKE_SAFE_S)
        if self._spare:
            self._spare.close()

    def _time_left_s(self, state: SlotState) -> int | None:
        """An estimate from the last passing run, or else from this one's pace so far."""
        spent_s = time.monotonic() - state.began_s
        if self._usual_s:
            whole_s = self._usual_s
        elif state.done:
            whole_s = spent_s * state.steps / state.done
        else:
            return None
        return round(max(whole_s - spent_s, 1))

    def _carry_out(self, run: _Run, wait_for: list[threading.Thread]) -> None:
        """See a run through from its scan to its reports. This is the body of its thread."""
        worker = None
        ending: Ending = StationVerdict(Verdict.ABORTED, "Stopped at the station.")
        try:
            if not self._wait_for_turn(run, wait_for):
                return
            worker = self._fresh_worker()
            with self._lock:
                self.worker = worker
                run.state.phase = Phase.RUNNING
                run.state.began_s = time.monotonic()
            worker.send(run.job)
            ending = self._follow_to_verdict(run, worker)
        except Exception as error:
            ending = StationVerdict(Verdict.ERROR, f"The run could not be carried out: {error!r}")
        finally:
            self._end(run, ending)
        if worker:
            self._follow_to_reports(run, worker)
        with self._lock:
            run.state.published = True
        if worker:
            worker.close(_STOP_S)

    def _wait_for_turn(self, run: _Run, wait_for: list[threading.Thread]) -> bool:
        """Wait for shared instruments and older reports. Returns False if stopped meanwhile."""
        while True:
            has_instruments = self._turns.is_mine(run, run.addresses)
            if has_instruments and not any(thread.is_alive() for thread in wait_for):
                return True
            with self._lock:
                run.state.step = "Waiting for its turn"
            if run.stop.wait(_TURN_POLL_S):
                return False

    def _fresh_worker(self) -> Worker:
        """The spare worker if it is still alive, or else a new one."""
        spare = self._spare
        self._spare = None
        if spare and spare.alive:
            return spare
        if spare:
            spare.close()
        return Worker()

    def _follow_to_verdict(self, run: _Run, worker: Worker) -> Ending:
        """Show the worker's events until it gives a verdict, crashes, or has to be killed."""
        heard_s = time.monotonic()
        kill_at_s = math.inf
        hung = False
        while not worker.ended and time.monotonic() < kill_at_s:
            event = worker.next_event()
            if isinstance(event, messages.Finished | messages.JobFailed):
                if hung:
                    break  # its verdict would say that the operator stopped it
                return event
            self._show(run, event)
            if run.state.done and not self._spare:  # not sooner, while this run is busy starting
                self._spare = Worker()
            if event or run.state.prompt:
                heard_s = time.monotonic()
            if time.monotonic() > heard_s + self._hang_s:
                hung = True
            if (hung or run.stop.is_set()) and not run.state.stopping:
                with self._lock:
                    run.state.stopping = True
                kill_at_s = time.monotonic() + _STOP_S
                worker.send(messages.Stop())
        if worker.ended and not hung:
            return self._give_up(run, worker, "The run's process crashed.")
        return self._give_up(run, worker, "The run's process hung, and was ended.")

    def _give_up(self, run: _Run, worker: Worker, cause: str) -> StationVerdict:
        """Kill the worker, make its bench safe, and call the run a bench error."""
        worker.close()
        with self._lock:
            run.state.step = "Making the bench safe"
            run.state.prompt = None
        notes = []
        if isinstance(run.job.bench, messages.RealBench):  # a simulator goes with its worker
            for problem in self._make_safe(run.job.bench):
                notes.append(f"The bench may not be safe; switch the generator off. {problem}")
        return StationVerdict(Verdict.ERROR, cause, notes)

    def _make_safe(self, bench: messages.RealBench) -> list[str]:
        """Have another worker make the bench safe. Returns what could not be confirmed."""
        worker = self._fresh_worker()
        deadline_s = time.monotonic() + _MAKE_SAFE_S
        worker.send(messages.MakeSafeJob(bench=bench))
        answer = None
        while not answer and not worker.ended and time.monotonic() < deadline_s:
            answer = worker.next_event()
        if answer:
            worker.close(_STOP_S)
        else:
            worker.close()
        match answer:
            case messages.MadeSafe():
                return answer.problems
            case messages.JobFailed():
                return [answer.cause]
            case _:
                return ["no answer"]

    def _end(self, run: _Run, ending: Ending) -> None:
        """Let go of the instruments, and show the verdict."""
        self._turns.leave(run)
        with self._lock:
            run.state.end(ending)
            if run.state.verdict is Verdict.PASS:
                self._usual_s = time.monotonic() - run.state.began_s
        if past_run := run.state.as_past_run():
            self._remember(past_run)

    def _follow_to_reports(self, run: _Run, worker: Worker) -> None:
        deadline_s = time.monotonic() + _PUBLISH_S
        while not worker.ended and not run.state.published and time.monotonic() < deadline_s:
            self._show(run, worker.next_event())

    def _show(self, run: _Run, event: messages.Event | None) -> None:
        if event:
            with self._lock:
                run.state.apply(event)

import threading

from rig.bench import safety
from rig.bench.safety import SafetyStep, take_steps
from rig.errors import BenchError


def test_a_step_that_hangs_or_raises_is_named_and_holds_up_no_other(monkeypatch):
    def refuse():
        raise BenchError("no reply. Check the cable.")

    monkeypatch.setattr(safety, "SAFE_DEADLINE_S", 0.05)
    released = threading.Event()
    done = threading.Event()
    try:
        steps = [SafetyStep(released.wait, "Hangs"), SafetyStep(done.set, "Works")]
        assert take_steps(steps)[0] == "Hangs (no answer in time)."
        assert done.wait(30)
    finally:
        released.set()
    monkeypatch.undo()
    steps = [SafetyStep(refuse, "Raises"), SafetyStep(done.set, "Works")]
    assert take_steps(steps) == ["Raises (no reply)."]

"""Which keys the HTTP API shows for a slot as its run goes on."""

from rig.results.verdicts import Verdict
from rig.station import messages
from rig.station.slot_state import Phase, SlotState, StationVerdict

SCANNED = {
    "state": "waiting",
    "serial": "SN1",
    "port": None,
    "earlier": None,
    "started_s": 5.0,
    "step": "Starting",
    "done": 0,
    "steps": 0,
}


def scanned():
    return SlotState.scanned("SN1", port=None, earlier=None, started_s=5.0)


def test_an_idle_slot_shows_only_its_state():
    assert SlotState(phase=Phase.IDLE).as_json() == {"state": "idle"}


def test_a_key_appears_once_it_is_known_even_as_null():
    state = scanned()
    assert state.as_json() == SCANNED
    state.apply(messages.Identified(mac=None))
    assert state.as_json() == SCANNED | {"mac": None}


def test_a_verdict_clears_the_trace_and_hides_the_folder():
    state = scanned()
    state.apply(messages.Traced(mv_by_lead={"LA-RA": [0.5]}))
    state.end(
        messages.Finished(verdict=Verdict.PASS, causes=[], notes=[], folder="a/b", simulated=True)
    )
    assert state.as_json() == SCANNED | {
        "state": "pass",
        "verdict": "pass",
        "causes": [],
        "notes": [],
        "simulated": True,
        "prompt": None,
        "trace": None,
    }


def test_a_run_that_never_began_has_no_notes_and_is_not_recalled():
    state = scanned()
    state.end(StationVerdict(Verdict.ABORTED, "Stopped at the station."))
    assert state.phase is Phase.ABORTED
    assert "notes" not in state.as_json()
    assert state.as_past_run() is None

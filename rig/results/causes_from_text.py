"""Reading the kind of each cause out of a record that holds only its message.

Release 0.1.0 stored no kinds, and a later release may store one that this one does not know. The
phrases here are those of 0.1.0, so they must not follow changes to today's messages.
"""

from rig.results.record import Run, Test
from rig.results.verdicts import CauseKind, Outcome, Verdict

#: For each built-in procedure that a missed limit could cut short, the last value of a whole test.
_LAST_VALUE = {"gain": "distortion", "wiring": "lead_iii_error"}
#: The built-in procedures that ran to their end once they had missed a limit.
_NEVER_CUT_SHORT = (
    *("square_wave", "dc_level", "offset", "input_current", "lead_off_current"),
    *("internal_short", "packet_loss", "supply_and_temperature", "battery"),
    *("beats", "r_height_variation"),
    *("round_trips", "start_and_stop", "every_gain", "every_data_rate", "16_bits", "crc_modes"),
    *("logging", "throughput", "soak"),
    *("amplitude", "offset_range", "time_base", "common_mode"),
    *("frequency_response", "triangle", "impulse"),
)
#: Those that could end unseen: between two leads, or before a check that recorded nothing.
_MAYBE_CUT_SHORT = ("input_impedance", "leakage", "skin_noise", "open_and_connected")


def fill_in_causes(run: Run) -> None:
    """Give a kind of cause to the run, and to each test, that did not pass and has none."""
    for test in run.tests:
        if test.outcome != Outcome.PASS and test.cause_kind is None:
            test.cause_kind = _kind_of_test(test, run)
            if test.cause_kind == CauseKind.LIMIT:
                test.ended_early = _ended_early(test)
    if run.verdict != Verdict.PASS and run.cause_kind is None:
        run.cause_kind = _kind_of_run(run)


def _kind_of_test(test: Test, run: Run) -> CauseKind:
    if test.outcome == Outcome.ABORTED:
        return CauseKind.ABORTED
    if test.outcome == Outcome.SKIPPED:
        return _kind_of_skip(test.message)
    if test.outcome == Outcome.FAIL or test.message.startswith("Not held against the unit"):
        return _kind_of_failure(test, run)
    if not run.stopped:
        return CauseKind.BENCH_LIMIT
    return _kind_of_error(test.message)


def _kind_of_skip(message: str) -> CauseKind:
    if message.startswith("Skipped:"):
        return CauseKind.INCONCLUSIVE
    if message.startswith("Not applicable:"):
        return CauseKind.NOT_APPLICABLE
    return CauseKind.NOT_RUN


def _kind_of_failure(test: Test, run: Run) -> CauseKind:
    missed = [m for m in test.measurements if m.verdict != Verdict.PASS]
    if any(f"{m.label} is " in test.message for m in missed):
        return CauseKind.LIMIT
    if run.stopped and test.message in run.causes[-1:]:
        return CauseKind.UNIT_FAULT
    return CauseKind.ASSERTION


def _kind_of_error(message: str) -> CauseKind:
    if "the rig cannot tell which" in message:
        return CauseKind.SIGNAL_PATH
    if "this firmware has no CRC" in message:
        return CauseKind.DAMAGED_LINK
    if message.startswith("A bug in the rig"):
        return CauseKind.BUG
    return CauseKind.BENCH_FAULT


def _kind_of_run(run: Run) -> CauseKind:
    kinds = [test.cause_kind for test in run.tests if test.cause_kind]
    if run.verdict == Verdict.ABORTED:
        return CauseKind.ABORTED
    if run.verdict == Verdict.FAIL:
        if run.stopped:
            return CauseKind.UNIT_FAULT
        failures = [kind for kind in kinds if kind.outcome == Outcome.FAIL]
        return next(iter(failures), CauseKind.LIMIT)
    if run.stopped:
        return _kind_of_error("\n".join(run.causes))
    if CauseKind.BENCH_LIMIT in kinds:
        return CauseKind.BENCH_LIMIT
    return CauseKind.INCOMPLETE


def _ended_early(test: Test) -> bool | None:
    """None where the record cannot show it, as for a procedure of the user's own."""
    if test.procedure in _NEVER_CUT_SHORT:
        return False
    if test.procedure in _MAYBE_CUT_SHORT:
        return True
    if test.procedure == "trip_points":
        return test.measurements[-1].channel != "RA"  # it was swept last
    if test.procedure in _LAST_VALUE:
        return all(m.name != _LAST_VALUE[test.procedure] for m in test.measurements)
    return None

"""The respiration channel, which measures the resistance between LA and RA at 32 kHz."""

import math

import numpy as np
import pytest

from rig.analysis.level import fit_level, slow_peak_to_peak_mv
from rig.analysis.trace import Capture
from rig.fixtures import (
    SHORTED,
    Bench,
    Feed,
    Need,
    Recorder,
    Route,
    Setup,
    Unit,
    figures,
    normal,
    value_of,
    within,
)
from rig.fixtures.repeats import require_miss_repeats

BASE = Route(("LA",), Feed.RESPIRATION_BASE)
STEPPED = Route(("LA",), Feed.RESPIRATION_BASE, parallel=Feed.RESPIRATION_STEP)
BASE_OHM = Feed.RESPIRATION_BASE.part.ohm
STEP_OHM = BASE_OHM**2 / (BASE_OHM + Feed.RESPIRATION_STEP.part.ohm)

SETTLE_S = 0.1
LEVEL_S = 0.5
NOISE_S = 5.0
BREATHING_HZ = 2  # the top of the band in which the data sheet gives the noise
#: The jig's 60 pF or so turn the carrier's phase, and the demodulator's own phase is not known.
JIG_CAPACITANCE = 0.02

PROOF_NA = 6000
BASE_WITHIN = 0.02
STEP_WITHIN = 0.3


@pytest.mark.needs(Need.RESPIRATION, Need.RESPIRATION_NETWORK)
@pytest.mark.measures("respiration_sensitivity", "respiration_step_error", "respiration_noise")
def test_respiration(bench: Bench, unit: Unit, record: Recorder) -> None:
    """The channel follows a 2 kohm resistor and a 1 % step in it, with little noise."""
    _prove_resistors(bench, unit, record)
    unit.configure(Setup.respiration())

    shorted = fit_level(_capture(bench, unit, SHORTED, LEVEL_S)["RESP"])
    on_base = _capture(bench, unit, BASE, NOISE_S)
    base = fit_level(on_base["RESP"])
    noise_mv = math.hypot(base.uncertainty_mv, shorted.uncertainty_mv)
    rise_uv = 1000 * normal(base.mv - shorted.mv, noise_mv, "fit")
    slope = rise_uv / bench.metrology.resistor(BASE_OHM, "resistor")
    slope = slope * within(1, JIG_CAPACITANCE, "jig capacitance")
    sign = math.copysign(1, value_of(slope))  # which the demodulator's phase decides
    record("respiration_sensitivity", sign * slope, "RESP")
    record("respiration_sign", sign, "RESP")
    record.show(figures.noise("Respiration noise on 2 kΩ", on_base, {"RESP": base}))
    record.raise_failures()  # ohms mean nothing without it

    uv_per_ohm = value_of(slope)
    noise_mohm = _noise_mohm(on_base, uv_per_ohm)

    def noise_again() -> dict[str, float] | None:
        with bench.connect(BASE):
            again = unit.extra_capture(NOISE_S, SETTLE_S)
        if again is None:
            return None
        return {"respiration_noise": _noise_mohm(again, uv_per_ohm)}

    require_miss_repeats(record, {"respiration_noise": noise_mohm}, noise_again)
    record("respiration_noise", noise_mohm, "RESP")
    record.raise_failures()

    step_ohm = _step_uv(bench, unit) / uv_per_ohm
    record("respiration_step_error", 100 * (step_ohm / STEP_OHM - 1), "RESP")


def _noise_mohm(capture: Capture, uv_per_ohm: float) -> float:
    noise_uv = 1000 * slow_peak_to_peak_mv(capture["RESP"], BREATHING_HZ)
    return 1000 * noise_uv / abs(uv_per_ohm)


def _step_uv(bench: Bench, unit: Unit) -> float:
    """How far the channel falls when the step is switched in, in an order that cancels drift."""
    first, second, third, fourth = (
        fit_level(_capture(bench, unit, route, LEVEL_S)["RESP"]).mv
        for route in (BASE, STEPPED, STEPPED, BASE)
    )
    return 1000 * (first - second - third + fourth) / 2


def _capture(bench: Bench, unit: Unit, route: Route, seconds: float) -> Capture:
    with bench.connect(route):
        return unit.capture(seconds, SETTLE_S)


def _prove_resistors(bench: Bench, unit: Unit, record: Recorder) -> None:
    """Compare them with the 10 kohm load at DC, so that a silent channel is the unit's fault."""
    unit.configure(Setup.lead_off_pair("LA", PROOF_NA))
    routes = (SHORTED, Route(("LA",), Feed.LOAD_10K), BASE, STEPPED)
    shorted_mv, load_mv, base_mv, stepped_mv = (
        fit_level(_capture(bench, unit, route, LEVEL_S)["LA-RA"]).mv for route in routes
    )
    if record.would_fail("current_error", record.earlier("current_error", "LA", default=0.0)):
        pytest.skip("The jig's resistors cannot be proved, as LA's lead-off current has failed.")
    ohm_per_mv = Feed.LOAD_10K.part.ohm / max(load_mv - shorted_mv, np.finfo(float).eps)
    base_ohm = (base_mv - shorted_mv) * ohm_per_mv
    step_ohm = (base_mv - stepped_mv) * ohm_per_mv
    if abs(base_ohm / BASE_OHM - 1) > BASE_WITHIN:
        what = f"The respiration base reads {base_ohm:.4g} Ω at DC, for {BASE_OHM:g}"
        record.raise_path_error(what, {*BASE.relays(), Feed.LOAD_10K}, [Feed.RESPIRATION_BASE])
    if abs(step_ohm / STEP_OHM - 1) > STEP_WITHIN:
        what = f"The respiration step reads {step_ohm:.3g} Ω at DC, for {STEP_OHM:.3g}"
        record.raise_path_error(what, [Feed.RESPIRATION_STEP])

"""Two procedures for incoming.toml, and an ordinary test."""

import allure
import pytest
from matplotlib.figure import Figure

from rig.fixtures import Setup, Sine, fit_sine


def error_pct(measured, applied):
    return 100 * (measured / applied - 1)


def test_error_pct():
    """It takes no `record`, so pytest runs it as it would any test, and `rig run` leaves it out."""
    assert error_pct(1.02, 1.0) == pytest.approx(2)


@allure.title("Label and light")
@allure.severity(allure.severity_level.MINOR)
@pytest.mark.measures("label", "light_blinks")
def test_label_and_light(operator, record):
    """The unit has an ECG Unit's label, and its light blinks."""
    record("label", operator.ask_text("What does the label say?", picture="label.png"))
    record("light_blinks", operator.ask_yes_no("Does a light blink?"))


@allure.title("Small sine at {hz} Hz")
@allure.feature("Small signals")
@allure.link("https://example.com/requirements/12", name="Requirement 12")
@pytest.mark.measures("small_gain_error")
@pytest.mark.parametrize("hz", [10, 20])
def test_small_sine(bench, unit, record, settings, hz):
    """A small sine comes out at its true size."""
    sine = Sine(hz, settings.own["small_sine_mv_pp"])
    unit.configure(Setup.ecg(pga=4))
    with allure.step(f"Apply {sine.mv_pp} mVpp to LL"), bench.apply(sine, to="LL") as applied:
        trace = unit.capture(seconds=1)["LL-RA"]

    with allure.step("Fit the sine"):
        tone = fit_sine(trace, near_hz=hz)
        record("small_gain_error", error_pct(tone.peak_mv / tone.droop(), applied.peak_mv), "LL-RA")

    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(trace.t_s - trace.t_s[0], trace.mv)
    axes.set(title=f"LL-RA at {hz} Hz", xlabel="s", ylabel="mV")
    record.show(figure)
    record.attach("samples.csv", "mV\n" + "\n".join(f"{mv:.5f}" for mv in trace.mv))

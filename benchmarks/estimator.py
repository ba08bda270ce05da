"""gain estimators on 2 s at 512 Hz, with 2 uV of noise and 10 uV of hum (synthetic)"""

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.common import rms
from rig.analysis.sine import fit_sine, peak_gain
from rig.analysis.trace import Trace

TRIALS = 1000
NOISE_MV = 0.002
HUM_MV = 0.010
TONE_HZ = 10
NOMINAL_SPS = 1000
T_S = np.arange(1024) / 512
ESTIMATORS = ("ecg-rig", "SciPy curve_fit", "Equation 4")


def sine(t_s, peak_mv, hz, phase, offset_mv):
    return peak_mv * np.sin(2 * np.pi * hz * t_s + phase) + offset_mv


def errors(rng, two_clocks):
    """Make one capture of a 1 mV sine, and return each estimator's relative error on it."""
    if two_clocks:
        rate_sps = rng.uniform(995, 1005)
        phase = rng.random()
        converted_s = (np.floor(T_S * rate_sps + phase) - phase) / rate_sps
        droop = np.sinc(TONE_HZ / rate_sps) ** 3
        nominal_sps = NOMINAL_SPS
        nominal_droop = np.sinc(TONE_HZ / NOMINAL_SPS) ** 4
    else:
        converted_s = T_S
        droop = 1.0
        nominal_sps = None
        nominal_droop = 1.0
    start = rng.uniform(0, 2 * np.pi)
    mv = sine(converted_s, droop, TONE_HZ, start, 0) + rng.normal(0, NOISE_MV, len(T_S))
    mv += sine(converted_s, HUM_MV, rng.uniform(49.95, 50.05), rng.uniform(0, 7), 0)
    trace = Trace(T_S, mv, nominal_sps)

    tone = fit_sine(trace, TONE_HZ)
    (scipy_mv, *_), _ = curve_fit(sine, T_S, mv, (1, TONE_HZ, start, 0))
    gains = [tone.peak_mv / tone.droop(), scipy_mv / nominal_droop, peak_gain(trace, 0, 1)]
    return np.array(gains) - 1


def main():
    bound = NOISE_MV * np.sqrt(2 / len(T_S))
    print(f"Cramer-Rao bound: {1e6 * bound:.0f} ppm")
    for title, two_clocks in (("Ideal sampling:", False), ("With the unit's two clocks:", True)):
        rng = np.random.default_rng(0)
        found = np.array([errors(rng, two_clocks) for _ in range(TRIALS)])
        print(title)
        for name, column in zip(ESTIMATORS, found.T, strict=True):
            print(
                f"  {name:<16}{1e6 * rms(column):6.0f} ppm = {rms(column) / bound:5.2f} x bound;"
                f" worst {1e6 * abs(column).max():.0f} ppm"
            )

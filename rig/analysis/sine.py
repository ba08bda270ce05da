"""Least-squares sine fits, allowing for hum, lost samples and the unit's two clocks."""

from dataclasses import dataclass, replace

import numpy as np

from rig.analysis.fitting import Fit, least_squares, quadrature
from rig.analysis.hold import (
    fit_at_best_hold,
    holds_beside_tones,
    likely_holds,
    nearest_multiple_hz,
)
from rig.analysis.hum import HumModel, find_hum, hold_matters
from rig.analysis.trace import Floats, Trace

# Where the cosine of each harmonic is among a fit's coefficients. Its sine comes next.
_FUNDAMENTAL, _SECOND_HARMONIC, _THIRD_HARMONIC = 1, 3, 5
_FIRST_HUM_COLUMN = 8
_HARMONIC_SIGMAS = 4
_HIGHEST_HARMONIC = 0.9  # of the Nyquist frequency; one beyond that could fold onto the tone

_OSCILLATOR_LIMIT = 0.015  # the relative tolerance of the chip's oscillator
_MOST_CLEAN_RESIDUAL = 0.3  # rms, over the tone's peak

_ZERO_PADDING = 8
_DRIFT_BINS = 2 * _ZERO_PADDING  # under two cycles in the whole trace is drift, not a tone

_MOST_FREQUENCY_STEPS = 8
_LARGEST_STEP_CYCLES = 0.25  # over the whole trace
_SETTLED_STEP = 1e-4  # of the largest step
_LEAST_SIGMAS_TO_FOLLOW = 5  # a weaker tone's frequency is not refined
_LEAST_SIGMAS_FOR_HOLD = 10  # a weaker tone is not searched for the hold

_HOLD_SEARCH_SAMPLES = 4096
#: In residual variances. The search tries thousands of sawteeth, and one always helps a little.
_LEAST_EXPLAINED_BY_HOLD = 40

#: Other data rates are tried if the fit leaves this share of the sawtooth that it should remove.
_SAWTOOTH_OF_OTHER_RATE = 0.2
_OTHER_RATES = (0.5, 2.0)  # times the nominal one
#: At twice its true rate, a healthy chip's fit leaves at least 0.87 of the whole sawtooth.
_OTHER_RATE_FITS = 0.8
_UNEXPLAINED_SAWTOOTH = 0.3
_FAR_BETTER_FIT = 0.65


@dataclass(frozen=True)
class Tone:
    """A sine fitted to a trace."""

    hz: float
    phasor_mv: complex  # as sampled, before any correction
    uncertainty_mv: float  # standard, of the amplitude
    offset_mv: float
    distortion_pct: float  # second and third harmonics
    fitted_mv: Floats
    residual_mv: Floats
    t_s: Floats  # when each sample was converted, if that was found, or else its timestamp
    centre_s: float  # on the unit's clock; `t_s` and the phase count from here
    converter_sps: float | None  # measured, if the two clocks could be told apart
    nominal_sps: float | None
    steepest_mv_per_s: float = 0.0  # of the tone and the hum together

    @property
    def peak_mv(self) -> float:
        return abs(self.phasor_mv)

    @property
    def is_clean(self) -> bool:
        """Whether the tone explains most of the trace. A floating input's drift does not."""
        return bool(self.residual_mv.std() < _MOST_CLEAN_RESIDUAL * self.peak_mv)

    def droop(self, rate_error: float = 0.0) -> float:
        """What the chip's sinc3 filter, and the hold unless it was fitted, leave of the input."""
        if self.nominal_sps is None:
            return 1.0
        rate_sps = (self.converter_sps or self.nominal_sps) * (1 + rate_error)
        sinc = float(np.sinc(self.hz / rate_sps))
        if self.converter_sps:
            return sinc**3
        return sinc**4

    @property
    def droop_doubt(self) -> float:
        """How far `droop` may be off, given the tolerance of the chip's oscillator."""
        return abs(self.droop(_OSCILLATOR_LIMIT) - self.droop())

    def ratio_to(self, earlier: "Tone", hz: float, wrap_s: float = float("inf")) -> complex:
        """This tone over an `earlier` one, from a sine of `hz` that ran on between the two."""
        gap_s = (self.centre_s - earlier.centre_s) % wrap_s
        return complex(self.phasor_mv / earlier.phasor_mv * np.exp(-2j * np.pi * hz * gap_s))

    def polarity_against(self, earlier: "Tone", wrap_s: float = float("inf")) -> int:
        """1 if this is the same running sine as `earlier`, and -1 if it is that sine inverted."""
        if self.ratio_to(earlier, (self.hz + earlier.hz) / 2, wrap_s).real >= 0:
            return 1
        return -1


@dataclass(frozen=True)
class _SineFit:
    """A fit of `_tone_columns` and then the hum, with its times and its frequency."""

    t_s: Floats
    hz: float
    linear: Fit
    converter_sps: float | None = None

    def phasor_mv(self, harmonic: int = _FUNDAMENTAL) -> complex:
        cosine, sine = self.linear.coefficients[harmonic : harmonic + 2]
        return complex(cosine, -sine)

    def noise_mv(self, sigmas: float) -> float:
        """The amplitude that is so many standard uncertainties away from no tone at all."""
        return sigmas * self.linear.uncertainty(_FUNDAMENTAL)

    def slope(self) -> Floats:
        """The tone's slope at each sample, in mV a second."""
        turning = self.phasor_mv() * np.exp(2j * np.pi * self.hz * self.t_s)
        slope: Floats = -2 * np.pi * self.hz * turning.imag
        return slope


def fit_sine(trace: Trace, near_hz: float) -> Tone:
    """Fit a sine's amplitude, phase and frequency, beside its harmonics, drift and mains hum.

    `near_hz` must be within about half a cycle over the length of the trace.
    """
    centre_s = float(trace.t_s[0] + trace.t_s[-1]) / 2
    t_s = trace.t_s - centre_s
    rough = least_squares(_tone_columns(t_s, near_hz), trace.mv)
    hum = find_hum(t_s, rough.residual, avoid_hz=(near_hz,))
    fit = _fit(t_s, trace.mv, near_hz, hum.columns(t_s))
    is_strong = abs(fit.phasor_mv()) > fit.noise_mv(_LEAST_SIGMAS_FOR_HOLD)
    if trace.converter_sps and (is_strong or _hum_matters(fit, hum, trace.converter_sps)):
        fit = _allow_for_hold(fit, trace.mv, hum, trace.converter_sps)

    linear = fit.linear
    both_terms_mv = np.hypot(linear.uncertainty(_FUNDAMENTAL), linear.uncertainty(_FUNDAMENTAL + 1))
    return Tone(
        hz=fit.hz,
        phasor_mv=fit.phasor_mv(),
        uncertainty_mv=float(both_terms_mv / np.sqrt(2)),
        offset_mv=float(linear.coefficients[0]),
        distortion_pct=_distortion_pct(fit),
        fitted_mv=trace.mv - linear.residual,
        residual_mv=linear.residual,
        t_s=fit.t_s,
        centre_s=centre_s,
        converter_sps=fit.converter_sps,
        nominal_sps=trace.converter_sps,
        steepest_mv_per_s=float(
            np.abs(fit.slope()).max() + hum.slopes(_hum_coefficients(fit)).sum()
        ),
    )


def fit_streamed_sine(trace: Trace, near_hz: float) -> Tone:
    """Fit the tone as a user of the stream gets it, with the firmware's hold left in."""
    return fit_sine(replace(trace, converter_sps=None), near_hz)


def converter_rate_sps(trace: Trace, tone: Tone) -> float | None:
    """The converter's rate, even if it is half or twice the one that was set. None if unknown."""
    if not trace.converter_sps:
        return None
    sawtooth_mv_rms = 2 * np.pi * tone.hz * tone.peak_mv / trace.converter_sps / np.sqrt(24)
    left_mv = tone.residual_mv.std()
    rate_sps = tone.converter_sps
    if left_mv > _SAWTOOTH_OF_OTHER_RATE * sawtooth_mv_rms:
        to_beat_mv = _OTHER_RATE_FITS * left_mv
        for factor in _OTHER_RATES:
            other = fit_sine(replace(trace, converter_sps=factor * trace.converter_sps), tone.hz)
            if other.converter_sps and other.residual_mv.std() < to_beat_mv:
                rate_sps = other.converter_sps
                to_beat_mv = other.residual_mv.std()
    return rate_sps


def strongest_hz(trace: Trace, rate_hz: float) -> float:
    """Find the frequency of the strongest tone, near enough for `fit_sine`."""
    even = trace.evenly(rate_hz)
    size = _ZERO_PADDING * len(even)
    spectrum = np.abs(np.fft.rfft(even - even.mean(), size))
    strongest_bin = _DRIFT_BINS + spectrum[_DRIFT_BINS:].argmax()
    return float(strongest_bin) * rate_hz / size


def peak_gain(trace: Trace, offset_mv: float, applied_peak_mv: float) -> float:
    """The user guide's Equation 4, over the nominal gain. Noise and hum make it read high."""
    return (float(trace.mv.max()) - offset_mv) / applied_peak_mv


def _distortion_pct(fit: _SineFit) -> float:
    if not fit.phasor_mv():
        return float("nan")
    usual_mv = fit.linear.sigma * np.sqrt(2 / len(fit.t_s))
    harmonics_mv = []
    for harmonic in (_SECOND_HARMONIC, _THIRD_HARMONIC):
        # Where hum aliases beside a harmonic, the fit's own doubt must not pass for distortion.
        doubt_mv = max(fit.linear.uncertainty(harmonic), fit.linear.uncertainty(harmonic + 1))
        from_hum_mv = _HARMONIC_SIGMAS * max(0, doubt_mv - 2 * usual_mv)
        harmonics_mv.append(max(0, abs(fit.phasor_mv(harmonic)) - from_hum_mv))
    return float(100 * np.linalg.norm(harmonics_mv) / abs(fit.phasor_mv()))


def _allow_for_hold(plain: _SineFit, mv: Floats, hum: HumModel, nominal_sps: float) -> _SineFit:
    """Fit again at the conversion times, or return `plain` if the samples do not show those."""
    held = _fit_at_conversion_times(plain, mv, hum, nominal_sps)

    plain_residual = _bare_residual(plain, mv, hum)
    held_residual = _bare_residual(held, mv, hum)
    explained = float(plain_residual @ plain_residual - held_residual @ held_residual)
    if explained > _LEAST_EXPLAINED_BY_HOLD * held.linear.sigma**2:
        return held
    if held.linear.sigma < _FAR_BETTER_FIT * plain.linear.sigma:
        return held

    # No sawtooth where one should stand out: the two clocks are in step.
    sawtooth_mv_rms = np.std(plain.slope()) / nominal_sps / np.sqrt(12)
    if np.std(plain_residual) < sawtooth_mv_rms / 2:
        in_step_sps = nearest_multiple_hz(plain.t_s, nominal_sps) or nominal_sps
        return replace(plain, converter_sps=in_step_sps)
    return plain


def _fit_at_conversion_times(
    plain: _SineFit, mv: Floats, hum: HumModel, nominal_sps: float
) -> _SineFit:
    """Return the best of the fits that the likely holds give."""
    t_s = plain.t_s
    slope = plain.slope()
    head = slice(_HOLD_SEARCH_SAMPLES)
    steady_hum = hum.steady_columns(t_s)
    without_hum_mv = mv - _hum_coefficients(plain)[: len(steady_hum)] @ np.array(steady_hum)
    model = [column[head] for column in (*_bare_columns(t_s, plain.hz), slope * t_s)]
    holds = likely_holds(t_s[head], without_hum_mv[head], slope[head], model, plain.hz, nominal_sps)

    # Strong hum has side tones of its own, which drown the sine's and show the hold instead.
    hum_matters = _hum_matters(plain, hum, nominal_sps)
    if hum_matters:
        tones_hz = (plain.hz, *hum.tones_hz)
        holds += holds_beside_tones(t_s[head], plain.linear.residual[head], tones_hz, nominal_sps)
    frequency_error = slope * t_s / plain.hz  # a side tone may have pulled it

    def fit_beside(others: list[Floats]) -> _SineFit:
        def columns(at_s: Floats) -> list[Floats]:
            return [*_tone_columns(at_s, plain.hz), *hum.columns(at_s), *others, frequency_error]

        hold, curve = fit_at_best_hold(holds, columns, t_s, mv)
        fit = _fit(curve.t_s, mv, plain.hz, [*hum.columns(curve.t_s), *others])
        return replace(fit, converter_sps=hold.rate_sps)

    held = fit_beside([])
    if hum_matters and held.linear.sigma > _UNEXPLAINED_SAWTOOTH * plain.linear.sigma:
        # Some of the hum may be untouched by the hold. Its terms can mimic the tone, so they must
        # earn their place.
        mixed = fit_beside(hum.columns(t_s))
        if mixed.linear.sigma < _FAR_BETTER_FIT * held.linear.sigma:
            return mixed
    return held


def _hum_matters(plain: _SineFit, hum: HumModel, nominal_sps: float) -> bool:
    return hold_matters(hum.hold_noise(_hum_coefficients(plain), nominal_sps), plain.linear.sigma)


def _hum_coefficients(fit: _SineFit) -> Floats:
    return fit.linear.coefficients[_FIRST_HUM_COLUMN:]


def _bare_columns(t_s: Floats, hz: float) -> list[Floats]:
    """The model without the harmonics and the wandering hum, which can soak up side tones."""
    return [np.ones_like(t_s), t_s, *quadrature(t_s, hz)]


def _bare_residual(fit: _SineFit, mv: Floats, hum: HumModel) -> Floats:
    columns = [*_bare_columns(fit.t_s, fit.hz), *hum.steady_columns(fit.t_s)]
    return least_squares(columns, mv).residual


def _fit(t_s: Floats, mv: Floats, hz: float, hum: list[Floats]) -> _SineFit:
    """The four-parameter fit: linear in all but the frequency, which is refined in steps."""
    largest_step_hz = _LARGEST_STEP_CYCLES / float(t_s[-1] - t_s[0])
    fit = _fit_at_frequency(t_s, mv, hz, hum)
    for _ in range(_MOST_FREQUENCY_STEPS):
        if abs(fit.phasor_mv()) <= fit.noise_mv(_LEAST_SIGMAS_TO_FOLLOW):
            break
        mv_per_hz = fit.slope() * t_s / hz
        scale = float(np.abs(mv_per_hz).max())
        with_frequency = least_squares([*_tone_columns(t_s, hz), *hum, mv_per_hz / scale], mv)
        step_hz = with_frequency.coefficients[-1] / scale
        hz += float(np.clip(step_hz, -largest_step_hz, largest_step_hz))
        fit = _fit_at_frequency(t_s, mv, hz, hum)
        if abs(step_hz) < _SETTLED_STEP * largest_step_hz:
            break
    return fit


def _fit_at_frequency(t_s: Floats, mv: Floats, hz: float, hum: list[Floats]) -> _SineFit:
    return _SineFit(t_s, hz, least_squares([*_tone_columns(t_s, hz), *hum], mv))


def _tone_columns(t_s: Floats, hz: float) -> list[Floats]:
    """An offset, the tone, its second and third harmonics, and drift."""
    nyquist_hz = len(t_s) / float(t_s[-1] - t_s[0]) / 2
    columns = [np.ones_like(t_s), *quadrature(t_s, hz)]
    for harmonic_hz in (2 * hz, 3 * hz):
        cosine, sine = quadrature(t_s, harmonic_hz)
        if harmonic_hz < _HIGHEST_HARMONIC * nyquist_hz:
            columns += [cosine, sine]
        else:
            columns += [0 * cosine, 0 * sine]  # zeroed, so that each coefficient keeps its place
    return [*columns, t_s / t_s[-1]]

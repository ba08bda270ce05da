"""Mains hum: finding its frequency and harmonics in a trace, and fitting them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rig.analysis.fitting import MAINS_HZ, Curve, least_squares, quadrature, spectrum_power
from rig.analysis.hold import fit_at_best_hold, holds_beside_tones
from rig.analysis.trace import Floats, Trace

_HARMONICS = (1, 2, 3, 5, 7)  # the odd ones, and a rectifier's ripple
_RARE_HARMONICS = (4, 6, 8, 9, 11, 13)  # fitted on a level only, and only where they stand out
_MOST_MAINS_ERROR_HZ = 0.3
_SEARCH_STEP_CYCLES = 0.02  # over the whole trace
_HIGHEST_TONE = 1.0  # of the sample rate; the converter's filter removes what is faster
_LOWEST_ALIAS_HZ = 15.0  # a slower one would be fitted to the signal itself
_LEAST_CYCLES_APART = 1.5  # over the whole trace; a fit cannot tell nearer frequencies apart

#: A longer trace is searched for harmonics, and its hum may drift. Longer still, it may bend.
_HARMONICS_AFTER_S = 0.25
_BENDS_AFTER_S = 1.2
_PIECE_S = 2.0  # over much longer, the mains wanders too far for one fit

_LEAST_HUM_SIGMAS = 5  # standard errors of a fitted amplitude; noise alone gives a few
#: The hold is looked for if it could make this share of what a plain fit leaves over.
_HOLD_MATTERS = 0.3
_LEAST_EXPLAINED_BY_HOLD = 60  # residual variances


@dataclass(frozen=True)
class HumModel:
    """The frequencies of the hum in one trace, and how its size may change along it."""

    tones_hz: tuple[float, ...]
    middle_s: float
    span_s: float

    def columns(self, t_s: Floats) -> list[Floats]:
        """A cosine and a sine for each tone, and then the same times each envelope."""
        steady = self.steady_columns(t_s)
        ramp = 2 * (t_s - self.middle_s) / self.span_s
        columns = list(steady)
        if self.span_s > _HARMONICS_AFTER_S:
            columns += [column * ramp for column in steady]
        if self.span_s > _BENDS_AFTER_S:
            columns += [column * (ramp**2 - 1 / 3) for column in steady]
        return columns

    def steady_columns(self, t_s: Floats) -> list[Floats]:
        return [column for hz in self.tones_hz for column in quadrature(t_s, hz)]

    def hold_noise(self, coefficients: Floats, converter_sps: float) -> float:
        """The rms noise that the firmware's hold makes of hum with these fitted coefficients."""
        return float(np.linalg.norm(self.slopes(coefficients)) / np.sqrt(24) / converter_sps)

    def slopes(self, coefficients: Floats) -> Floats:
        """How fast each tone changes at its steepest, per second."""
        return np.asarray(2 * np.pi * np.array(self.tones_hz) * np.abs(self.phasors(coefficients)))

    def phasors(self, coefficients: Floats) -> Floats:
        """Each tone's complex amplitude, from the coefficients of its cosine and its sine."""
        pairs = coefficients[: 2 * len(self.tones_hz)]
        return np.asarray(pairs[::2] - 1j * pairs[1::2])


@dataclass(frozen=True)
class Hum:
    """The hum in a trace."""

    mv: Floats  # at each sample
    peak_mv: float  # of its strongest tone, or 0 if none stands out from the noise
    hz: float  # of that tone
    terms: int  # how many coefficients it took to fit
    #: The rms noise that the firmware's hold makes of it, whether or not that could be fitted.
    hold_noise_mv: float


def find_hum(t_s: Floats, mv: Floats, avoid_hz: tuple[float, ...] = ()) -> HumModel:
    """Find the hum in samples that hold little else. Tones too near to `avoid_hz` are left out.

    Both mains frequencies are fitted, so that no setting can be wrong, and the harmonics of the
    stronger.
    """
    span_s = float(t_s[-1] - t_s[0])
    middle_s = float(t_s[0] + t_s[-1]) / 2
    if span_s <= _HARMONICS_AFTER_S:
        tones_hz = [hz for hz in MAINS_HZ if _apart(hz, (0.0, *avoid_hz), span_s)]
        return HumModel(tuple(tones_hz), middle_s, max(span_s, 1e-9))

    mains_hz = _strongest_mains_hz(t_s, mv)
    rare = []
    if not avoid_hz:  # beside a sine, the hold's sidebands would pass for them
        rare = _rare_harmonics(mains_hz, t_s, mv)

    def model_at(hz: float) -> HumModel:
        return HumModel(_separable_tones(hz, t_s, avoid_hz, rare), middle_s, span_s)

    return model_at(mains_hz + _frequency_error_hz(model_at(mains_hz), mains_hz, t_s, mv))


def fit_hum(trace: Trace, known: list[Floats] | None = None) -> Hum:
    """Fit the hum of a trace, a piece at a time. The `known` shapes are fitted beside it."""
    count = max(1, round(float(trace.t_s[-1] - trace.t_s[0]) / _PIECE_S))
    pieces = []
    for rows in np.array_split(np.arange(len(trace.mv)), count):
        piece = Trace(trace.t_s[rows], trace.mv[rows], trace.converter_sps)
        pieces.append(_Piece(piece, [shape[rows] for shape in known or []]).hum())
    strongest = max(pieces, key=lambda hum: hum.peak_mv)
    return Hum(
        mv=np.concatenate([hum.mv for hum in pieces]),
        peak_mv=strongest.peak_mv,
        hz=strongest.hz,
        terms=sum(hum.terms for hum in pieces),
        hold_noise_mv=strongest.hold_noise_mv,
    )


def hold_matters(hold_noise: float, residual_sigma: float) -> bool:
    """Whether what the hold makes of the hum is worth fitting."""
    return hold_noise > _HOLD_MATTERS * residual_sigma


class _Piece:
    """The fit of the hum in a stretch that is short enough for one frequency."""

    def __init__(self, trace: Trace, known: list[Floats]) -> None:
        self._trace = trace
        self._t_s = trace.t_s - trace.t_s[0]
        self._signal = [np.ones_like(self._t_s), *known]
        self._model = find_hum(self._t_s, least_squares(self._signal, trace.mv).residual)

    def hum(self) -> Hum:
        model = self._model
        first = len(self._signal)
        curve = Curve.fitted(self._plain_columns, self._t_s, self._trace.mv)
        coefficients = curve.fit.coefficients[first:]
        amplitudes_mv = np.abs(model.phasors(coefficients))
        hold_noise_mv = 0.0
        if self._trace.converter_sps and model.span_s > _HARMONICS_AFTER_S:
            hold_noise_mv = model.hold_noise(coefficients, self._trace.converter_sps)
            if hold_matters(hold_noise_mv, curve.fit.sigma):
                curve = self._allow_for_hold(curve, self._trace.converter_sps)

        fit = curve.fit
        noise_mv = _LEAST_HUM_SIGMAS * fit.sigma * np.sqrt(2 / len(self._t_s))
        amplitudes_mv[amplitudes_mv < noise_mv] = 0
        hz = 0.0
        if len(amplitudes_mv):  # a very short trace has no hum terms
            hz = model.tones_hz[int(amplitudes_mv.argmax())]
        signal_mv = fit.coefficients[:first] @ np.array(self._signal)
        return Hum(
            mv=self._trace.mv - fit.residual - signal_mv,
            peak_mv=float(amplitudes_mv.max(initial=0)),
            hz=hz,
            terms=len(fit.coefficients) - first,
            hold_noise_mv=hold_noise_mv,
        )

    def _allow_for_hold(self, plain: Curve, nominal_sps: float) -> Curve:
        """Fit again at the conversion times, or return `plain` if the samples do not show those."""
        holds = holds_beside_tones(self._t_s, plain.fit.residual, self._model.tones_hz, nominal_sps)
        _, held = fit_at_best_hold(holds, self._held_columns, self._t_s, self._trace.mv)
        explained = len(self._t_s) * (plain.fit.sigma**2 - held.fit.sigma**2)
        if explained > _LEAST_EXPLAINED_BY_HOLD * held.fit.sigma**2:
            return held
        return plain

    def _plain_columns(self, t_s: Floats) -> list[Floats]:
        return [*self._signal, *self._model.columns(t_s)]

    def _held_columns(self, t_s: Floats) -> list[Floats]:
        return [*self._plain_columns(t_s), *self._at_timestamps]

    @cached_property
    def _at_timestamps(self) -> list[Floats]:
        """These take up any part of the hum that the hold has not touched."""
        return self._model.columns(self._t_s)


def _strongest_mains_hz(t_s: Floats, mv: Floats) -> float:
    step_hz = _SEARCH_STEP_CYCLES / float(t_s[-1] - t_s[0])
    errors_hz = np.arange(-_MOST_MAINS_ERROR_HZ, _MOST_MAINS_ERROR_HZ, step_hz)
    trials_hz = np.concatenate([hz + errors_hz for hz in MAINS_HZ])
    power = spectrum_power(t_s, mv - mv.mean(), np.outer(_HARMONICS, trials_hz))
    # A harmonic of one mains can alias onto the other's fundamental, so those count less.
    score = 1 / np.array(_HARMONICS) @ power
    return float(trials_hz[score.argmax()])


def _rare_harmonics(mains_hz: float, t_s: Floats, mv: Floats) -> list[int]:
    """The orders of those that are larger than everything else in the trace could make them."""
    orders = np.array(_RARE_HARMONICS)
    amplitudes_mv = 2 * np.sqrt(spectrum_power(t_s, mv - mv.mean(), orders * mains_hz)) / len(mv)
    by_chance_mv = _LEAST_HUM_SIGMAS * mv.std() * np.sqrt(2 / len(mv))
    return [int(order) for order in orders[amplitudes_mv > by_chance_mv]]


def _frequency_error_hz(model: HumModel, mains_hz: float, t_s: Floats, mv: Floats) -> float:
    """How far the mains is from `mains_hz`, by how fast the phases of its tones turn."""
    count = len(model.tones_hz)
    if not count:
        return 0.0
    coefficients = least_squares([np.ones_like(t_s), *model.columns(t_s)], mv).coefficients[1:]
    steady = model.phasors(coefficients)
    turning = model.phasors(coefficients[2 * count :])
    orders = np.array(model.tones_hz) / mains_hz
    orders[np.abs(orders - np.rint(orders)) > 1e-6] = 0  # the other mains frequency
    weight = float(np.sum(orders**2 * np.abs(steady) ** 2))
    if not weight:
        return 0.0
    radians = float(np.sum(orders * (np.conj(steady) * turning).imag)) / weight
    error_hz = radians / (np.pi * model.span_s)
    return float(np.clip(error_hz, -_MOST_MAINS_ERROR_HZ, _MOST_MAINS_ERROR_HZ))


def _separable_tones(
    mains_hz: float, t_s: Floats, avoid_hz: tuple[float, ...], rare: list[int]
) -> tuple[float, ...]:
    """The tones of this mains that the samples can tell from each other and from the signal."""
    span_s = float(t_s[-1] - t_s[0])
    rate_hz = 1 / float(np.median(np.diff(t_s)))
    other_hz = max(MAINS_HZ, key=lambda hz: abs(hz - mains_hz))
    taken_hz = [_alias_hz(hz, rate_hz) for hz in avoid_hz]
    tones_hz = []
    usual_hz = [other_hz, *(order * mains_hz for order in _HARMONICS[1:])]
    passed_hz = [hz for hz in usual_hz if hz < _HIGHEST_TONE * rate_hz]
    for hz in (mains_hz, *(order * mains_hz for order in rare), *passed_hz):
        alias_hz = _alias_hz(hz, rate_hz)
        if alias_hz > _LOWEST_ALIAS_HZ and _apart(alias_hz, tuple(taken_hz), span_s):
            tones_hz.append(hz)
            taken_hz.append(alias_hz)
    return tuple(tones_hz)


def _alias_hz(hz: float, rate_hz: float) -> float:
    return abs(hz - rate_hz * round(hz / rate_hz))


def _apart(hz: float, others_hz: tuple[float, ...], span_s: float) -> bool:
    return all(abs(hz - other) * span_s > _LEAST_CYCLES_APART for other in others_hz)

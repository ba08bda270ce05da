"""What can spoil a capture: a gap that the link left, or a click on a lead."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.analysis import clicks
from rig.analysis.clicks import Click
from rig.analysis.trace import Capture, Trace
from rig.bench.jig import Route
from rig.bench.needs import Need
from rig.bench.stimulus import CommonMode, Inputs, Sine, Waveform
from rig.shimmer.registers import Mux
from rig.shimmer.setups import CHANNELS, Setup
from rig.unit.traits import Traits
from rig.unit.unit import EDGE_SAMPLES

#: A drop-out is at least this long, and this many samples. Less is scattered loss.
_LEAST_DROPOUT_S = 0.01
_LEAST_DROPOUT_SAMPLES = 4
_LEAST_SAMPLES_TO_JUDGE = 8
_LEAST_SAMPLES_TO_FIT = 100
_MOST_CLIPPED_PCT = 5
_ON_ELECTRODES = (Mux.ELECTRODES, Mux.RLD_TO_N, Mux.RLD_TO_P)


def dropouts_s(capture: Capture, seconds: float) -> list[float]:
    """The length of each drop-out in a capture of `seconds`. Its two ends count as one."""
    lost = np.rint(np.diff(capture.t_s) * capture.rate_hz) - 1
    lost_at_ends = seconds * capture.rate_hz - len(capture) - capture.lost
    runs = lost[lost >= _LEAST_DROPOUT_SAMPLES].tolist()
    if lost_at_ends >= _LEAST_DROPOUT_SAMPLES + EDGE_SAMPLES:
        runs.append(lost_at_ends)
    lengths_s = [run / capture.rate_hz for run in runs]
    return [length_s for length_s in lengths_s if length_s >= _LEAST_DROPOUT_S]


@dataclass(frozen=True)
class ClickFinder:
    """Finds what a capture's leads show beyond what the bench applies to them."""

    traits: Traits
    #: The largest spike that a good unit may have at each gain, in mV.
    spike_limit_mv: Callable[[int], float]

    def on_electrodes(
        self, capture: Capture, setup: Setup, inputs: Inputs | None
    ) -> dict[str, list[Click]]:
        """The clicks of each lead that has any. They may come from the jig or from the unit."""
        found: dict[str, list[Click]] = {}
        if inputs is None or len(capture) < _LEAST_SAMPLES_TO_JUDGE:
            return found
        wires_by_lead = dict(self.traits.wires)
        if self.traits.is_shimmer and setup.chips[1].respiration_on:
            wires_by_lead["RESP"] = ("LA", "RA")
        for lead, wires in wires_by_lead.items():
            floats = _floats(inputs.route, wires)
            if floats or self._is_internal(setup, lead):
                continue
            if capture.clipped_pct(lead) > _MOST_CLIPPED_PCT:
                continue
            least_mv = self.spike_limit_mv(self._pga(setup, lead))
            if on_lead := self._clicks(capture[lead], inputs, wires, least_mv):
                found[lead] = on_lead
        return found

    def inside(self, capture: Capture, setup: Setup) -> dict[str, list[Click]]:
        """The spikes of each channel that reads a signal inside its chip, where no jig reaches."""
        found = {}
        for channel in capture.channels:
            if self._is_internal(setup, channel):
                least_mv = self.spike_limit_mv(self._pga(setup, channel))
                if spikes := clicks.lone_spikes(capture[channel], least_mv):
                    found[channel] = spikes
        return found

    def _clicks(
        self, trace: Trace, inputs: Inputs, wires: tuple[str, str], least_mv: float
    ) -> list[Click]:
        stimulus = inputs.stimulus
        if not isinstance(stimulus, Sine | CommonMode | Waveform):
            return clicks.clicks_on_level(trace, least_mv)
        if len(trace.mv) < _LEAST_SAMPLES_TO_FIT:
            return []
        if not isinstance(stimulus, Waveform):
            return clicks.clicks_on_sine(trace, stimulus.hz, least_mv)
        # A high-pass changes a waveform too much, and an idle lead shows some of it in any shape.
        if Need.DC not in self.traits.abilities or wires[0] not in inputs.route.driven:
            return []
        return clicks.clicks_on_waveform(trace, stimulus.mv, stimulus.period_s, least_mv)

    def _is_internal(self, setup: Setup, channel: str) -> bool:
        if not self.traits.is_shimmer:
            return False
        chip, number = divmod(CHANNELS.index(channel), 2)
        settings = (setup.chips[chip].ch1, setup.chips[chip].ch2)[number]
        return settings.mux not in _ON_ELECTRODES

    def _pga(self, setup: Setup, channel: str) -> int:
        if self.traits.is_shimmer:
            return setup.gains[CHANNELS.index(channel)]
        return 1


def _floats(route: Route, wires: tuple[str, str]) -> bool:
    """Whether a lead may wander, since one of its wires, or RL, is left open."""
    loose = set(route.open)
    if route.feed is None:
        loose |= set(route.driven)
    return bool(loose & {*wires, "RL"})

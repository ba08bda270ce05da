"""The unit's analogue side: two chips, their wiring and their supply."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import ELECTRODES, Circuit, Loading
from rig.sim.unit.chip import GAINS, NOMINAL_VREF_V, TOP_CODE, Chip, Die, Ints
from rig.sim.waves import Floats

_LEADS = {"LL-RA": (0, 0), "LA-RA": (0, 1), "Vx-RL": (1, 1)}  # chip, channel


class Board:
    def __init__(self, circuit: Circuit, rng: Rng, faults: Faults, shared_clock: bool) -> None:
        self._circuit, self._rng = circuit, rng
        self.die = Die(
            supply_v=3.0 * (1 + rng.uniform(-0.02, 0.02)),
            celsius=rng.uniform(24, 31),
            test_hz=float(rng.choice([1.0, 512e3 / 2**19])),
            in2n_follows=bool(rng.integers(2)),
        )
        self.chips = (Chip(1, self.die, rng, faults), Chip(2, self.die, rng, faults))
        self.shared_clock = shared_clock
        if shared_clock:
            self.chips[1].clock = self.chips[0].clock
        jacks = ("RA", "LL", "LA", "V") if "swapped-leads" in faults else ELECTRODES
        bias_a = tuple(rng.uniform(-200e-12, 200e-12, 4))
        self._idle = Loading(self.die.supply_v, amps=bias_a, jacks=jacks)
        if mohm := faults.get("leaky-input"):
            ra_ohm, _, *others_ohm = self._idle.input_ohm
            self._idle = replace(self._idle, input_ohm=(ra_ohm, mohm * 1e6, *others_ohm))
        self._break(faults)
        self.power_down()

    def _break(self, faults: Faults) -> None:
        (lead_ii, lead_i), (_, chest) = (chip.amplifiers for chip in self.chips)
        self.chips[0].vref_v *= 1 + faults.get("wrong-reference", 0) / 100
        lead_i.scale *= 1 + faults.get("gain-error", 0) / 100
        lead_i.pinned = "pinned-channel" in faults
        lead_ii.extra_offset_v += faults.get("offset", 0) * 1e-6
        lead_ii.compression = faults.get("compression", 0) / 100
        lead_ii.spike_v = faults.get("spikes", 0) * 1e-6
        chest.extra_noise_v = faults.get("noisy-channel", 0) * 1e-6
        # The rates of ageing are guesses, the same for a unit at any age.
        years, ageing = faults.get("aged", 0), self._rng.spawn(1)[0]
        for chip in self.chips:
            chip.vref_v *= 1 + years * ageing.uniform(2e-4, 6e-4)
            for amplifier in chip.amplifiers:
                amplifier.extra_offset_v += years * ageing.uniform(-2e-6, 2e-6)
                amplifier.scale *= 1 + faults.get("gain-shift", 0) / 100

    def power_up(self, registers: list[bytes], at_s: float) -> None:
        amps, ohms = list(self._idle.amps), list(self._idle.input_ohm)
        for chip, values in zip(self.chips, registers, strict=True):
            chip.power_up(values, at_s - (0 if self.shared_clock else self._rng.uniform(0, 0.008)))
            for node, current in zip(chip.wiring, chip.lead_off_amps(), strict=True):
                if current and node < 4:
                    amps[node] += current
                    ohms[node] = 500e6 if abs(current) < 1e-6 else 100e6
        rld = registers[0][5]
        senses = [
            ELECTRODES[node] for pin, node in enumerate(self.chips[0].wiring) if rld >> pin & 1
        ]
        loading = replace(self._idle, amps=tuple(amps), input_ohm=tuple(ohms))
        self._circuit.set_loading(
            replace(loading, rl_driven=bool(rld & 0x20), rl_senses=tuple(senses))
        )

    def power_down(self) -> None:
        self._circuit.set_loading(self._idle)

    def latest(self, chip: int, t_s: Floats) -> Ints:
        return self.chips[chip].latest(t_s, self._circuit)

    def truth(self) -> list[dict[str, object]]:
        """What a perfect bench would find: the terms of the user guide's Equation 2."""
        bias_v = [*(np.array(self._idle.amps) * self._idle.series_ohm), 0.0]
        rows: list[dict[str, object]] = []
        for name, (number, channel) in _LEADS.items():
            chip = self.chips[number]
            amplifier = chip.amplifiers[channel]
            plus, minus = chip.wiring[2 * channel : 2 * channel + 2]
            for pga in sorted(set(GAINS)):
                gain = amplifier.gain(pga) * NOMINAL_VREF_V / chip.vref_v
                offset_v = amplifier.offset_v(pga) + bias_v[plus] - bias_v[minus]
                counts = offset_v * gain / NOMINAL_VREF_V * TOP_CODE
                rows.append({"name": name, "pga": pga, "offset_counts": counts, "gain": gain})
        return rows

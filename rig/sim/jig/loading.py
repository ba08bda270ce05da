"""A unit's inputs and its right-leg drive, as parts of the circuit."""

import math
from dataclasses import dataclass
from enum import IntEnum

from rig.sim.jig.network import GROUND, Network
from rig.sim.jig.parts import ELECTRODES, Node
from rig.sim.jig.transient import Clamp

_DIODE_OHM = 1e3
_SUMMING_OHM = 400e3  # from each sensed pin into the right-leg amplifier

# The respiration network of TI's data sheet, figure 56, on RA and on LA.
_RESPIRATION_JACKS = (Node.RA, Node.LA)
_COUPLING_FARAD = 2.2e-9
_BIAS_OHM = 5e6
_MODULATOR_OHM = 40.2e3


class Pin(IntEnum):
    """The unit's amplifier pins and its right-leg output, all inside the series resistors."""

    RA = 0
    LA = 1
    LL = 2
    V = 3
    RL = 4


PIN_NODES = tuple(f"{pin.name} pin" for pin in Pin)
INNER_NODES = tuple(
    f"{jack} {part}" for jack in _RESPIRATION_JACKS for part in ("demodulator", "modulator")
)
_DRIVE_NODE = PIN_NODES[Pin.RL]


@dataclass(frozen=True)
class Loading:
    """What a unit's inputs do to the circuit. Per-pin values are in the order RA, LA, LL, V."""

    supply_v: float = 3.0
    series_ohm: float = 10e3
    rl_ohm: float = 10e3  # in series with RL
    input_ohm: tuple[float, ...] = (1e9,) * 4
    input_farad: float = 100e-12  # pin, filter and wire
    #: On RA and on LA. What is beyond one coupling capacitor belongs to the modulator's.
    respiration_farad: float = 0.0
    bias_a: tuple[float, ...] = (0.0,) * 4
    lead_off_a: tuple[float, ...] = (0.0,) * 4
    #: This near to its rail, a lead-off current begins to fall. At the rail it is gone.
    lead_off_headroom_v: float = 0.3
    rl_driven: bool = False
    rl_sink_a: float = 0.0  # what RL's lead-off test draws while the drive is off
    rl_senses: tuple[Pin, ...] = ()  # the pins that the right-leg drive opposes
    rl_feedback_ohm: float = 1e6
    rl_feedback_farad: float = 1.5e-9
    jacks: tuple[Node, ...] = ELECTRODES  # the jack that each pin is really wired to

    def add_to(self, network: Network) -> None:
        for pin, jack in enumerate(self.jacks):
            node = PIN_NODES[pin]
            network.resistor(node, jack, self.series_ohm)
            network.resistor(node, GROUND, self.input_ohm[pin])
            network.capacitor(node, GROUND, self.input_farad)
            network.current(node, self.bias_a[pin] + self.lead_off_a[pin])
        self._add_respiration(network)
        self._add_right_leg(network)

    def clamps(self) -> list[Clamp]:
        """What keeps each pin between the rails, and each current source within its range."""
        rail_v = self.supply_v / 2
        clamps = [Clamp(node, sign * rail_v, _DIODE_OHM) for node in PIN_NODES for sign in (1, -1)]
        headroom_v = self.lead_off_headroom_v
        for pin, amps in enumerate((*self.lead_off_a, -self.rl_sink_a)):
            if amps:
                knee_v = math.copysign(rail_v - headroom_v, amps)
                clamps.append(Clamp(PIN_NODES[pin], knee_v, headroom_v / abs(amps)))
        return clamps

    def _add_respiration(self, network: Network) -> None:
        """It is at the jacks, since the chip's range of 10 kohm leaves no room for a resistor."""
        to_demodulator_farad = min(self.respiration_farad, _COUPLING_FARAD)
        to_modulator_farad = self.respiration_farad - to_demodulator_farad
        for jack in _RESPIRATION_JACKS:
            network.capacitor(jack, f"{jack} demodulator", to_demodulator_farad)
            network.resistor(f"{jack} demodulator", GROUND, _BIAS_OHM)
            network.capacitor(jack, f"{jack} modulator", to_modulator_farad)
            network.resistor(f"{jack} modulator", GROUND, _MODULATOR_OHM)

    def _add_right_leg(self, network: Network) -> None:
        if not self.rl_driven:
            network.resistor(_DRIVE_NODE, Node.RL, self.rl_ohm)
            if self.rl_sink_a:
                network.current(_DRIVE_NODE, -self.rl_sink_a)
                network.capacitor(_DRIVE_NODE, GROUND, self.rl_feedback_farad)
            return
        network.resistor(_DRIVE_NODE, GROUND, self.rl_feedback_ohm)
        network.capacitor(_DRIVE_NODE, GROUND, self.rl_feedback_farad)
        for pin in self.rl_senses:
            network.controlled_current(_DRIVE_NODE, PIN_NODES[pin], -1 / _SUMMING_OHM)
        # The amplifier's output is stiff, so the jack's current does not move it.
        network.resistor(Node.RL, GROUND, self.rl_ohm)
        network.controlled_current(Node.RL, _DRIVE_NODE, 1 / self.rl_ohm)

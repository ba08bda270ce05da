"""Nodal analysis of resistors, capacitors and sources, against the unit's mid-supply."""

import copy
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from rig.sim.waves import Complexes, Floats

GROUND = "mid"
_INSULATION_SIEMENS = 1e-13  # from every node to ground, so that no node is undefined
_MOST_FREQUENCIES = 400  # the response is smooth, so a longer spectrum is interpolated


class Excitation(IntEnum):
    """The independent sources. The network is linear, so it is solved for each one apart."""

    DC = 0
    GENERATOR = 1
    MAINS = 2  # its voltage, behind a stray capacitance
    PICKUP = 3  # the hum that its field induces in a wire


class Emf(NamedTuple):
    """The voltage that each excitation puts in series with a part.

    `dc` is in volts. The others are multiples of a wave that is applied after solving.
    """

    dc: float = 0.0
    generator: float = 0.0
    mains: float = 0.0
    pickup: float = 0.0


_NO_EMF = Emf()


class Network:
    """A linear circuit: add its parts, then solve it. Ground is the last row of each matrix."""

    def __init__(self, nodes: Sequence[str]) -> None:
        self.index = {node: row for row, node in enumerate((*nodes, GROUND))}
        size = len(self.index)
        self._siemens = np.eye(size) * _INSULATION_SIEMENS
        self._farads = np.zeros((size, size))
        self._amps = np.zeros((size, len(Excitation)))
        self._coulombs = np.zeros((size, len(Excitation)))

    def resistor(self, start: str, end: str, ohm: float, emf: Emf = _NO_EMF) -> None:
        """Add a resistor. `emf` is in series with it, and lifts `start` above `end`."""
        self._stamp(self._siemens, self._amps, start, end, 1 / ohm, emf)

    def capacitor(self, start: str, end: str, farad: float, emf: Emf = _NO_EMF) -> None:
        """Add a capacitor. `emf` is in series with it, and lifts `start` above `end`."""
        self._stamp(self._farads, self._coulombs, start, end, farad, emf)

    def current(self, into: str, amps: float) -> None:
        """Add a steady current source from ground."""
        self._amps[self.index[into], Excitation.DC] += amps

    def controlled_current(self, into: str, sensed: str, siemens: float) -> None:
        """Add a current source from ground that follows the voltage of the node `sensed`."""
        self._siemens[self.index[into], self.index[sensed]] -= siemens

    def copy(self) -> Self:
        """A network to which resistors can be added without changing this one."""
        twin = copy.copy(self)
        twin._siemens = self._siemens.copy()
        twin._amps = self._amps.copy()
        return twin

    def dc_volts(self) -> Floats:
        """The steady voltages, by node (rows) and excitation (columns)."""
        volts: Floats = np.linalg.solve(self._siemens[:-1, :-1], self._amps[:-1])
        return volts

    def ac_gain(self, excitation: Excitation, hz: Floats) -> Complexes:
        """The complex gain from one excitation, by node (rows) and frequency (columns)."""
        if len(hz) > _MOST_FREQUENCIES:
            grid_hz = np.concatenate([[0], np.geomspace(hz[1], hz[-1], _MOST_FREQUENCIES - 1)])
            on_grid = self.ac_gain(excitation, grid_hz)
            return np.array([np.interp(hz, grid_hz, row) for row in on_grid])
        s = 2j * np.pi * hz[:, None, None]
        column = [int(excitation)]
        admittance = self._siemens[:-1, :-1] + s * self._farads[:-1, :-1]
        drive = self._amps[:-1, column] + s * self._coulombs[:-1, column]
        return np.asarray(np.linalg.solve(admittance, drive)[:, :, 0].T, complex)

    def decay(self, step_s: float) -> Floats:
        """The matrix that takes each node's distance from its steady voltage one step on."""
        per_step = self._farads[:-1, :-1] / step_s
        matrix: Floats = np.linalg.solve(self._siemens[:-1, :-1] + per_step, per_step)
        return matrix

    def _stamp(
        self, matrix: Floats, drive: Floats, start: str, end: str, value: float, emf: Emf
    ) -> None:
        """Enter a two-ended part in its matrix, and its series voltage as a Norton source."""
        i = self.index[start]
        j = self.index[end]
        matrix[i, i] += value
        matrix[j, j] += value
        matrix[i, j] -= value
        matrix[j, i] -= value
        for excitation, volts in enumerate(emf):
            if volts:
                drive[i, excitation] += value * volts
                drive[j, excitation] -= value * volts

"""Nodal analysis of resistors, capacitors and sources, against the unit's mid-supply."""

import numpy as np

from rig.sim.waves import Complexes, Floats

GROUND = "mid"
#: The independent sources, each solved for at unit size except DC.
DC, GENERATOR, MAINS = range(3)


class Network:
    def __init__(self, nodes: tuple[str, ...]) -> None:
        self.index = {node: at for at, node in enumerate((*nodes, GROUND))}
        size = len(self.index)
        self._siemens = np.eye(size) * 1e-13  # insulation, so that no node is undefined
        self._farads = np.zeros((size, size))
        self._amps = np.zeros((size, 3))
        self._coulombs = np.zeros((size, 3))

    def resistor(
        self, a: str, b: str, ohm: float, emf_v: tuple[float, float, float] = (0, 0, 0)
    ) -> None:
        """`emf_v` is in series, for each source, and lifts `a` above `b`."""
        self._stamp(self._siemens, self._amps, a, b, 1 / ohm, emf_v)

    def capacitor(
        self, a: str, b: str, farad: float, emf_v: tuple[float, float, float] = (0, 0, 0)
    ) -> None:
        self._stamp(self._farads, self._coulombs, a, b, farad, emf_v)

    def current(self, into: str, amps: float) -> None:
        self._amps[self.index[into], DC] += amps

    def amplifier(self, out: str, ohm: float, gain: float, inputs: list[str]) -> None:
        """Drives `out` through `ohm` with `gain` times the mean of `inputs`."""
        self.resistor(out, GROUND, ohm)
        for node in inputs:
            self._siemens[self.index[out], self.index[node]] -= gain / len(inputs) / ohm

    def dc_volts(self) -> Floats:
        """By node (rows) and source (columns)."""
        volts: Floats = np.linalg.solve(self._siemens[:-1, :-1], self._amps[:-1])
        return volts

    def ac_gain(self, source: int, hz: Floats) -> Complexes:
        """By node (rows) and frequency (columns)."""
        if len(hz) > 400:  # the response is smooth, so a long spectrum is interpolated
            grid = np.concatenate([[0], np.geomspace(hz[1], hz[-1], 399)])
            return np.array([np.interp(hz, grid, row) for row in self.ac_gain(source, grid)])
        s = 2j * np.pi * hz[:, None, None]
        admittance = self._siemens[:-1, :-1] + s * self._farads[:-1, :-1]
        drive = self._amps[:-1, [source]] + s * self._coulombs[:-1, [source]]
        return np.asarray(np.linalg.solve(admittance, drive)[:, :, 0].T, complex)

    def time_constants_s(self) -> Floats:
        """Each node's own capacitance times the resistance that it sees."""
        ohms = np.abs(np.diag(np.linalg.inv(self._siemens[:-1, :-1])))
        seconds: Floats = ohms * np.diag(self._farads)[:-1]
        return seconds

    def _stamp(
        self, matrix: Floats, drive: Floats, a: str, b: str, value: float, emf_v: tuple[float, ...]
    ) -> None:
        i, j = self.index[a], self.index[b]
        matrix[i, i] += value
        matrix[j, j] += value
        matrix[i, j] -= value
        matrix[j, i] -= value
        for source, volts in enumerate(emf_v):
            drive[i, source] += value * volts
            drive[j, source] -= value * volts

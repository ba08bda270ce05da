"""Someone at a manual bench, who does what a prompt's words say."""

import re
from pathlib import Path

from rig.sim.faults import Faults
from rig.sim.instruments.output import HIGH_Z, Output
from rig.sim.jig.circuit import Circuit
from rig.sim.loop import Loop
from rig.sim.options import NOTE

_FEEDS = {"TAP": "divided", "DIRECT": "direct", "10K": "load_10k", "1M": "load_1m"}
_WIRE = r"\b(?:RA|LA|LL|V|RL)\b"


class Person:
    def __init__(
        self, loop: Loop, circuit: Circuit, output: Output, faults: Faults, folder: Path
    ) -> None:
        self._circuit, self._output, self._note = circuit, output, folder / NOTE
        self._slip = faults.get("slip")
        self._sockets: dict[str, str] = {}
        self._meter_on_tap = False
        self.asked: list[str] = []
        loop.chores.append(self._look)

    def _look(self) -> None:
        if self._note.exists():
            self.obey(self._note.read_text("utf-8"))
            self._note.unlink()

    def obey(self, text: str) -> None:
        self.asked.append(text)
        slips = len(self.asked) == self._slip
        moves = re.findall(r"(?:Connect|Disconnect) ([\w, ]+?)(?: to (\w+))?\.", text)
        for wires, socket in moves:
            self._sockets |= dict.fromkeys(re.findall(_WIRE, wires), socket)
        if moves and slips:
            wire = re.findall(_WIRE, moves[-1][0])[0]
            self._sockets[wire] = "" if self._sockets[wire] == "COMMON" else "COMMON"
        if "meter's HI lead" in text:
            self._meter_on_tap = "output" in text
        if moves or "meter's HI lead" in text:
            self._plug()
        if "Set the generator" in text:
            self._dial(text, 1.1 if slips else 1)

    def _plug(self) -> None:
        closed = {"meter_tap"} if self._meter_on_tap else set()
        for wire, socket in self._sockets.items():
            if socket in _FEEDS:
                closed |= {f"{wire.lower()}_drive", _FEEDS[socket]}
            elif socket:
                closed.add(f"{wire.lower()}_common")
        self._circuit.set_contacts(frozenset(closed))

    def _dial(self, text: str, slip: float) -> None:
        out = self._output
        out.load_ohm, out.on, out.offset_v = HIGH_Z, True, 0
        if sine := re.search(r"sine of (\S+) Hz and (\S+) Vpp", text):
            out.function, out.hz, out.volts_pp = "SIN", float(sine[1]), float(sine[2]) * slip
        elif level := re.search(r"(\S+) V DC", text):
            out.function, out.offset_v = "DC", float(level[1]) * slip
        out.apply()

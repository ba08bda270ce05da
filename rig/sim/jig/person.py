"""The simulated operator of a manual bench."""

import re
from pathlib import Path

from rig.sim.faults import Faults
from rig.sim.instruments.output import HIGH_Z, Output, Shape
from rig.sim.jig.circuit import Circuit
from rig.sim.jig.parts import BRANCHES, METER_CHANGEOVER, Node, plain_wire
from rig.sim.loop import Loop
from rig.sim.options import PROMPT_FILE
from rig.system.held_files import patiently

_BRANCH_BY_SOCKET = {branch.socket: branch for branch in BRANCHES.values() if branch.socket}
_COMMON_SOCKET = "COMMON"
_UNPLUGGED = ""
_SLIPPED_LEVEL = 1.1  # a slip at the generator sets it 10 % high

_WIRE = re.compile(r"\b(?:RA|LA|LL|V|RL)\b")
_MOVE = re.compile(r"(?:Connect|Disconnect) ([\w, ]+?)(?: to (\w+))?\.")
_SINE = re.compile(r"sine of (\S+) Hz and (\S+) Vpp")
_DC_LEVEL = re.compile(r"(\S+) V DC")


class Person:
    """Moves wires and sets the generator as a prompt's words say, knowing nothing else."""

    def __init__(
        self, loop: Loop, circuit: Circuit, output: Output, faults: Faults, folder: Path
    ) -> None:
        self._circuit = circuit
        self._output = output
        self._prompt_file = folder / PROMPT_FILE
        self._slips_at_step = faults.get("slip")
        self._socket_by_wire: dict[str, str] = {}
        self._meter_on_tap = False
        self.asked: list[str] = []
        loop.chores.append(self._look_for_prompt)

    def obey(self, text: str) -> None:
        """Carry out one prompt: wrongly, if it is the step that the slip fault names."""
        self.asked.append(text)
        slips = len(self.asked) == self._slips_at_step
        if _MOVE.search(text):
            self._move_wires(text, slips=slips)
        moves_meter = "meter's HI lead" in text
        if moves_meter:
            self._meter_on_tap = "output" in text
        if moves_meter or _MOVE.search(text):
            self._circuit.set_contacts(self._equivalent_relays())
        if "Set the generator" in text:
            self._set_generator(text, slips=slips)

    def _look_for_prompt(self) -> None:
        try:
            text = self._prompt_file.read_text("utf-8")
        except (FileNotFoundError, PermissionError):  # Windows denies it while it is put in place
            return
        self.obey(text)
        # On Windows a deleted file lingers while the rig looks at it, and would be obeyed again.
        patiently(lambda: self._prompt_file.replace(self._prompt_file.with_suffix(".obeyed")))

    def _move_wires(self, text: str, *, slips: bool) -> None:
        moves = _MOVE.findall(text)
        for wires, socket in moves:
            for wire in _WIRE.findall(wires):
                self._socket_by_wire[wire] = socket  # "Disconnect" names none: _UNPLUGGED
        if slips:
            last_wires, _ = moves[-1]
            self._misplace(_WIRE.findall(last_wires)[0])

    def _misplace(self, wire: str) -> None:
        if self._socket_by_wire[wire] == _COMMON_SOCKET:
            self._socket_by_wire[wire] = _UNPLUGGED
        else:
            self._socket_by_wire[wire] = _COMMON_SOCKET

    def _equivalent_relays(self) -> frozenset[str]:
        """The relays that would make the same circuit as the wires now do."""
        closed = set()
        if self._meter_on_tap:
            closed.add(METER_CHANGEOVER.name)
        for wire, socket in self._socket_by_wire.items():
            if socket in _BRANCH_BY_SOCKET:
                closed.add(plain_wire(Node(wire), Node.DRIVEN).name)
                closed.add(_BRANCH_BY_SOCKET[socket].name)
            elif socket != _UNPLUGGED:
                closed.add(plain_wire(Node(wire), Node.COMMON).name)
        return frozenset(closed)

    def _set_generator(self, text: str, *, slips: bool) -> None:
        scale = _SLIPPED_LEVEL if slips else 1
        output = self._output
        output.load_ohm = HIGH_Z
        output.on = True
        output.offset_v = 0
        if sine := _SINE.search(text):
            output.function = Shape.SINE
            output.hz = float(sine[1])
            output.volts_pp = float(sine[2]) * scale
        elif level := _DC_LEVEL.search(text):
            output.function = Shape.DC
            output.offset_v = float(level[1]) * scale
        output.apply()

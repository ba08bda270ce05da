"""Puts the simulated bench together, and describes it in a bench file."""

import json
import math
import sys
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomlkit

from rig.sim.faults import Faults, parse_faults
from rig.sim.instruments.keysight import Keysight
from rig.sim.instruments.meter import Meter
from rig.sim.instruments.output import Output
from rig.sim.instruments.rigol import Rigol
from rig.sim.instruments.siglent import Siglent
from rig.sim.jig.circuit import RELAYS, Circuit
from rig.sim.jig.person import Person
from rig.sim.jig.relays import Coils, Numato
from rig.sim.jig.switches import Daq, Waveshare
from rig.sim.links.ports import Accept, listen, serial_port
from rig.sim.links.scpi import Instrument
from rig.sim.links.vxi11 import Vxi11
from rig.sim.loop import Loop
from rig.sim.options import SimOptions
from rig.sim.unit.board import Board
from rig.sim.unit.firmware import Build, Firmware
from rig.sim.unit.front_ends import DESIGNS, FrontEnd
from rig.sim.unit.radio import Radio
from rig.sim.unit.sampler import Sampler
from rig.sim.unit.streams import Blocks, Digitizer, Stream
from rig.system.files import write_whole, writing

_DIVIDER_LIMIT = 4.4e-4  # what a 34461A leaves of the ratio, measuring 10 V in and 10 mV out

Table = dict[str, Any]


class SimulatedBench:
    def __init__(self, folder: Path, options: SimOptions, *, use_pty: bool | None = None) -> None:
        self.folder, self._options = folder.resolve(), options
        self._use_pty = sys.platform == "linux" if use_pty is None else use_pty
        faults = parse_faults(options.faults)
        self.loop = loop = Loop(None if options.speed == math.inf else options.speed)
        # A stream for each part, so that no part's errors depend on what another has drawn.
        jig, unit, timer, radio, generator, meter, self._rng = np.random.default_rng(
            options.seed
        ).spawn(7)

        self.circuit = Circuit(loop, jig, faults)
        self.front_end: FrontEnd | None = None
        if design := DESIGNS.get(options.model("unit")):
            self.front_end = FrontEnd(design, self.circuit, unit, faults)
        else:
            build = _build(options, faults)
            self.board = Board(self.circuit, unit, faults, build.shared_clock)
            self.firmware = Firmware(loop, build, Sampler(self.board, timer, faults), faults)
            self.radio = Radio(loop, self.firmware, radio, faults)

        model = options.model("generator").upper()
        self.output = Output(loop, self.circuit, generator, faults, 0.3 if "SDG" in model else 0.1)
        self.generator: Instrument = (
            Siglent(loop, self.output, "SIM00001", model)
            if "SDG" in model
            else (Rigol if "DG" in model else Keysight)(loop, self.output, "SIM00001")
        )
        self.generator.silent_after = faults.get("generator-silent")
        self.generator.late_reply = faults.get("late-reply")
        self.meter = Meter(
            loop, self.circuit, meter, faults, "SIM00002", options.model("meter").upper()
        )
        self.coils = Coils(loop, self.circuit, faults)
        self.person = Person(loop, self.circuit, self.output, faults, self.folder)

    def __enter__(self) -> Self:
        """Open every port, and write bench.toml and truth.json."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            tables = {"unit": self._unit(), "generator": self._generator(), "meter": self._meter()}
            tables |= {"jig": self._jig(), "divider": self._divider()}
            head = {"format": 1, "name": "simulated bench", "simulated": True, "state_dir": "state"}
            text = tomlkit.dumps(head | {name: table for name, table in tables.items() if table})
            remark = (
                f"# A simulated bench, valid while its simulator runs. Seed {self._options.seed}."
            )
            write_whole(self.folder / "bench.toml", f"{remark}\n{text}")
            write_whole(self.folder / "truth.json", json.dumps(self._truth(), indent=2))
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.close()

    def _unit(self) -> Table:
        model, loop = self._options.model("unit"), self.loop
        if not self.front_end:
            self.unit_port = self._serial(self.radio.accept, "unit-port")
        elif model == "epic-on-meter":
            self.unit_port = self._socket(Digitizer(loop, self.front_end).accept)
        elif model == "serial-lines":
            self.unit_port = self._serial(
                Stream(loop, self.front_end, as_text=True).accept, "unit-port"
            )
        else:
            stream = (Blocks if model == "wireless" else Stream)(loop, self.front_end)
            self.unit_port = f"socket://127.0.0.1:{listen(loop, stream.accept, one_client=True)}"
        return {"port": self.unit_port} | ({"profile": model} if self._options.profile else {})

    def _generator(self) -> Table:
        model = self._options.model("generator")
        self.generator_socket = self._socket(self.generator.accept)
        port = listen(self.loop, partial(Vxi11, self.generator))
        self.generator_vxi11 = f"TCPIP0::127.0.0.1,{port}::inst0::INSTR"
        self.generator_address = self.generator_vxi11 if "dg" in model else self.generator_socket
        return {"kind": "manual"} if "manual" in model else _instrument(self.generator_address)

    def _meter(self) -> Table:
        model = self._options.model("meter")
        self.meter_address = self._visa(self.meter, rs232=model == "34401a")
        return {} if model == "no-meter" else _instrument(self.meter_address)

    def _jig(self) -> Table:
        model, self.jig_port = self._options.model("jig"), ""
        relays = {name: number for number, name in enumerate(RELAYS)}
        if model == "manual-jig":
            return {"kind": "manual"}
        if model.endswith("970a"):
            self.jig_port = self._visa(
                Daq(self.loop, self.coils, model.upper()), rs232=model == "34970a"
            )
            return {
                "kind": "daq",
                "address": self.jig_port,
                "relays": {name: 101 + at for name, at in relays.items() if at < 17},
            }
        board = (
            Numato(self.loop, self.coils)
            if model == "numato"
            else Waveshare(self.loop, self.coils, bytes_reversed="reversed" in model)
        )
        self.jig_port = self._serial(board.accept, "jig-port")
        return {"kind": model.split("-")[0], "port": self.jig_port, "relays": relays}

    def _divider(self) -> Table:
        ratio = self.circuit.divider_ratio * (
            1 + self._rng.uniform(-_DIVIDER_LIMIT, _DIVIDER_LIMIT)
        )
        uncertainty = float(f"{ratio * 2 * _DIVIDER_LIMIT / math.sqrt(3):.2e}")
        return {
            "ratio": round(ratio, 12),
            "uncertainty": uncertainty,
            "measured": datetime.now(UTC).date(),
        }

    def _serial(self, accept: Accept, name: str) -> str:
        return serial_port(self.loop, accept, self.folder / name, use_pty=self._use_pty)

    def _socket(self, accept: Accept) -> str:
        return f"TCPIP0::127.0.0.1::{listen(self.loop, accept)}::SOCKET"

    def _visa(self, instrument: Instrument, *, rs232: bool) -> str:
        if rs232:
            name = f"{type(instrument).__name__.lower()}-port"
            return f"ASRL{self._serial(instrument.accept, name)}::INSTR"
        return self._socket(instrument.accept)

    def _truth(self) -> Table:
        return {
            "format": 1,
            "seed": self._options.seed,
            "unit_port": self.unit_port,
            "generator": self.generator_address,
            "generator_socket": self.generator_socket,
            "generator_vxi11": self.generator_vxi11,
            "meter": self.meter_address,
            "jig_port": self.jig_port,
            "divider_ratio": self.circuit.divider_ratio,
            "channels": (self.front_end or self.board).truth(),
        }


def _instrument(address: str) -> Table:
    return {"address": address, "calibration_due": datetime.now(UTC).date() + timedelta(days=300)}


def _build(options: SimOptions, faults: Faults) -> Build:
    is_3r = options.model("firmware") == "shimmer3r"
    major, minor, patch = (1, 1, 9) if is_3r else map(int, options.model("firmware").split("."))
    revision = 7 if is_3r else int(options.model("board")[-1])
    return Build(
        mac=b"\x02\x00" + options.seed.to_bytes(4, "big"),
        name=b"SIMULATED",
        version=(major, minor, patch),
        board=(48 if "no-exg-board" in faults else 47, revision, 0),
        battery_counts=round(faults.get("low-battery", 4.1016) / 6 * 4096),
        is_3r=is_3r,
    )

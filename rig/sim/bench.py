"""Puts the simulated bench together, and describes it in a bench file."""

import json
import math
import sys
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomlkit
from numpy.random import Generator as Rng

from rig.sim.faults import Faults, parse_faults
from rig.sim.instruments.keysight import Keysight
from rig.sim.instruments.meter import Meter
from rig.sim.instruments.output import Output
from rig.sim.instruments.rigol import Rigol
from rig.sim.instruments.siglent import Siglent
from rig.sim.jig.circuit import Circuit
from rig.sim.jig.coils import Coils
from rig.sim.jig.daq import FIRST_CHANNEL, Daq
from rig.sim.jig.numato import Numato
from rig.sim.jig.parts import relay_numbers
from rig.sim.jig.person import Person
from rig.sim.jig.waveshare import Waveshare
from rig.sim.links.ports import Accept, listen, serial_pty, serial_socket
from rig.sim.links.rs232 import SerialLine
from rig.sim.links.scpi import Instrument
from rig.sim.links.vxi11 import Vxi11
from rig.sim.loop import Loop
from rig.sim.options import SimOptions
from rig.sim.unit.board import Board
from rig.sim.unit.build import Build
from rig.sim.unit.designs import DESIGNS
from rig.sim.unit.firmware import Firmware
from rig.sim.unit.front_end import FrontEnd
from rig.sim.unit.radio import Radio
from rig.sim.unit.sampler import Sampler
from rig.sim.unit.streams import BlockStream, Digitizer, TextStream, WordStream
from rig.system.files import write_whole, writing

_SIGLENT_MODELS = {"sdg1032x": "SDG1032X", "sdg1022x-plus": "SDG1022X Plus", "sdg2042x": "SDG2042X"}
_RIGOL_MODEL = "dg1032z"
_FLATNESS_DB = 0.1
_SIGLENT_FLATNESS_DB = 0.3
_GENERATOR_SERIAL = "SIM00001"
_METER_SERIAL = "SIM00002"
_CERTIFICATE = "SIMULATED"

_CALIBRATION_DUE_IN = timedelta(days=300)
_DIVIDER_LIMIT = 4.4e-4  # what a 34461A leaves of the ratio, measuring 10 V in and 10 mV out
_DAQ_RELAYS = 17  # its card of 20 has no room for the five skin networks, or what follows them

_LABORATORY = {
    "name": "Simulated laboratory",
    "address": "None, as the bench is simulated",
    "country": "AQ",
    "authorised_by": "Nobody, as the bench is simulated",
}

#: One table of the bench file, or the whole of truth.json.
Table = dict[str, Any]


class SimulatedBench:
    """A generator, a meter, a jig and a unit, all joined by one circuit and on one clock.

    Entering it opens the ports and writes the files. Nothing is served until `loop.run()`.
    """

    def __init__(self, folder: Path, options: SimOptions, *, use_pty: bool | None = None) -> None:
        self.folder = folder.resolve()
        self._options = options
        if use_pty is None:
            use_pty = sys.platform == "linux"
        self._use_pty = use_pty
        faults = parse_faults(options.faults)
        self.loop = Loop(None if options.speed == math.inf else options.speed)

        # A stream for each part, so that no part's errors depend on what another has drawn.
        streams = np.random.default_rng(options.seed).spawn(7)
        jig_rng, unit_rng, timer_rng, radio_rng, generator_rng, meter_rng, divider_rng = streams
        self._divider_rng = divider_rng

        self._faults = faults
        has_relays = options.model("jig") != "manual-jig"
        self.circuit = Circuit(self.loop, jig_rng, faults, has_relays=has_relays)
        self.front_end: FrontEnd | None = None  # a Shimmer has a board, firmware and radio instead
        if options.model("unit") in DESIGNS:
            design = DESIGNS[options.model("unit")]
            self.front_end = FrontEnd(design, self.circuit, unit_rng, faults)
        else:
            self._build_shimmer(unit_rng, timer_rng, radio_rng, faults)
        self._build_generator(generator_rng, faults)
        meter_model = options.model("meter").upper()
        self.meter = Meter(self.loop, self.circuit, meter_rng, faults, _METER_SERIAL, meter_model)
        self.coils = Coils(self.loop, self.circuit, faults)
        self.person = Person(self.loop, self.circuit, self.output, faults, self.folder)
        if day := round(faults.get("day", 0)):
            self._begin_day(day, streams)

    def __enter__(self) -> Self:
        """Open every port, and write bench.toml and truth.json."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self.unit_port = self._serve_unit()
            self._serve_generator()
            self.meter_address = self._serve_meter()
            self.jig_port = self._serve_jig()
            write_whole(self.folder / "bench.toml", self._bench_file())
            write_whole(self.folder / "truth.json", json.dumps(self._truth(), indent=2))
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.close()

    def _begin_day(self, day: int, streams: list[Rng]) -> None:
        """Keep the parts that the seed has drawn, under another day's weather and noise."""
        today = np.random.default_rng([self._options.seed, day])
        self.circuit.built.begin_another_day(today)
        self.meter.begin_another_day(today)
        if self.front_end is None:
            self.board.begin_another_day(today)
        for stream in streams:
            if stream is not self._divider_rng:  # the ratio in the bench file stays as it was
                stream.bit_generator.state = today.spawn(1)[0].bit_generator.state

    def _build_shimmer(self, unit_rng: Rng, timer_rng: Rng, radio_rng: Rng, faults: Faults) -> None:
        build = Build.from_options(self._options, faults)
        self.board = Board(
            self.circuit, unit_rng, faults, build.shared_clock, build.has_respiration
        )
        sampler = Sampler(self.board, timer_rng, faults)
        self.firmware = Firmware(self.loop, build, sampler, faults)
        self.radio = Radio(self.loop, self.firmware, radio_rng, faults)

    def _build_generator(self, rng: Rng, faults: Faults) -> None:
        model = self._options.model("generator")
        flatness_db = _SIGLENT_FLATNESS_DB if model in _SIGLENT_MODELS else _FLATNESS_DB
        self.output = Output(self.loop, self.circuit, rng, faults, flatness_db)
        self.generator: Instrument
        if model in _SIGLENT_MODELS:
            self.generator = Siglent(
                self.loop, self.output, _GENERATOR_SERIAL, _SIGLENT_MODELS[model]
            )
        elif model == _RIGOL_MODEL:
            self.generator = Rigol(self.loop, self.output, _GENERATOR_SERIAL)
        else:
            name = "33522A" if model == "33522a" else "33511B"
            self.generator = Keysight(self.loop, self.output, _GENERATOR_SERIAL, name)
        self.generator.silent_after = faults.get("generator-silent")
        self.generator.late_reply = faults.get("late-reply")

    def _serve_unit(self) -> str:
        if self.front_end is None:
            return self._serial_port(self.radio.accept, "unit-port")
        model = self._options.model("unit")
        if model == "epic-on-meter":
            return self._visa_socket(Digitizer(self.loop, self.front_end))
        if model == "serial-lines":
            return self._serial_port(TextStream(self.loop, self.front_end).accept, "unit-port")
        if model == "wireless":
            return serial_socket(self.loop, BlockStream(self.loop, self.front_end).accept)
        return serial_socket(self.loop, WordStream(self.loop, self.front_end).accept)

    def _serve_generator(self) -> None:
        """Serve it both by raw socket and by VXI-11, and choose one for the bench file."""
        self.generator_socket = self._visa_socket(self.generator)
        port = listen(self.loop, partial(Vxi11, self.generator))
        self.generator_vxi11 = f"TCPIP0::127.0.0.1,{port}::inst0::INSTR"
        if isinstance(self.generator, Rigol | Siglent):
            self.generator_address = self.generator_vxi11
        else:
            self.generator_address = self.generator_socket

    def _serve_meter(self) -> str:
        if self._options.model("meter") == "34401a":
            return self._visa_serial(self.meter, "meter-port")
        return self._visa_socket(self.meter)

    def _serve_jig(self) -> str:
        """Serve the relay board and return its port. A manual jig has none."""
        model = self._options.model("jig")
        if model == "manual-jig":
            return ""
        if model == "daq970a":
            return self._visa_socket(Daq(self.loop, self.coils, model.upper()))
        if model == "34970a":
            return self._visa_serial(Daq(self.loop, self.coils, model.upper()), "daq-port")
        if model == "numato":
            return self._serial_port(Numato(self.loop, self.coils).accept, "jig-port")
        board = Waveshare(self.loop, self.coils, bytes_reversed=model == "waveshare-reversed")
        return self._serial_port(board.accept, "jig-port")

    def _serial_port(self, accept: Accept, name: str) -> str:
        if self._use_pty:
            return serial_pty(self.loop, accept, self.folder / name)
        return serial_socket(self.loop, accept)

    def _visa_serial(self, instrument: Instrument, name: str) -> str:
        return f"ASRL{self._serial_port(SerialLine(instrument).accept, name)}::INSTR"

    def _visa_socket(self, instrument: Instrument) -> str:
        return f"TCPIP0::127.0.0.1::{listen(self.loop, instrument.accept)}::SOCKET"

    def _bench_file(self) -> str:
        """The text of bench.toml: only what the owner of a real bench would know."""
        document: Table = {
            "format": 1,
            "name": "simulated bench",
            "simulated": True,
            "state_dir": "state",
            "unit": self._unit_table(),
            "generator": self._generator_table(),
        }
        if self._options.model("meter") != "no-meter":
            document["meter"] = _instrument_table(self.meter_address)
        document["jig"] = self._jig_table()
        document["divider"] = self._divider_table()
        document["laboratory"] = _LABORATORY
        remark = f"# A simulated bench, valid while its simulator runs. Seed {self._options.seed}."
        return f"{remark}\n{tomlkit.dumps(document)}"

    def _unit_table(self) -> Table:
        table = {"port": self.unit_port}
        if self._options.profile:
            table["profile"] = self._options.profile
        return table

    def _generator_table(self) -> Table:
        if self._options.model("generator") == "manual-generator":
            return {"kind": "manual"}
        return _instrument_table(self.generator_address)

    def _jig_table(self) -> Table:
        model = self._options.model("jig")
        if model == "manual-jig":
            return {"kind": "manual"}
        table: Table = {}
        if "ungrounded-direct" not in self._faults:
            table["direct_grounded"] = True
        if model in ("daq970a", "34970a"):
            channels = {
                name: FIRST_CHANNEL + number
                for name, number in relay_numbers().items()
                if number < _DAQ_RELAYS
            }
            return {"kind": "daq", "address": self.jig_port, **table, "relays": channels}
        kind = model.removesuffix("-reversed")  # the rig must find that out for itself
        return {"kind": kind, "port": self.jig_port, **table, "relays": relay_numbers()}

    def _divider_table(self) -> Table:
        """The divider's ratio as a meter would have measured it today, with that meter's error."""
        error = self._divider_rng.uniform(-_DIVIDER_LIMIT, _DIVIDER_LIMIT)
        ratio = self.circuit.built.measured_ratio * (1 + error)
        uncertainty = ratio * 2 * _DIVIDER_LIMIT / math.sqrt(3)  # k = 2, evenly distributed
        return {
            "ratio": round(ratio, 12),
            "uncertainty": float(f"{uncertainty:.2e}"),
            "measured": _today(),
            "calibration_due": _today() + _CALIBRATION_DUE_IN,
            "meter_model": "Simulated 34461A",
            "meter_serial": _METER_SERIAL,
            "meter_certificate": _CERTIFICATE,
        }

    def _truth(self) -> Table:
        """The contents of truth.json: every port, and the values that the rig should find."""
        unit = self.front_end or self.board
        truth: Table = {
            "format": 1,
            "seed": self._options.seed,
            "unit_port": self.unit_port,
            "generator": self.generator_address,
            "generator_socket": self.generator_socket,
            "generator_vxi11": self.generator_vxi11,
            "meter": self.meter_address,
            "jig_port": self.jig_port,
            "divider_ratio": self.circuit.divider_ratio,
            "mains_hz": self.circuit.mains.hz,
            "channels": unit.truth(),
        }
        if self.front_end is None:
            truth["board"] = self.board.values()
        return truth


def _instrument_table(address: str) -> Table:
    due = _today() + _CALIBRATION_DUE_IN
    return {"address": address, "calibration_due": due, "certificate": _CERTIFICATE}


def _today() -> date:
    return datetime.now(UTC).date()

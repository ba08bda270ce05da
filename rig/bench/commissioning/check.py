"""Trying a bench out: every device, every relay, hum and noise, and the unconfirmed facts."""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from rig import __version__
from rig.analysis.level import fit_level
from rig.analysis.sine import fit_sine
from rig.analysis.square import fit_square
from rig.bench.bench import Bench
from rig.bench.hardware import Hardware
from rig.bench.jig import ELECTRODES, SHORTED, Route
from rig.bench.stimulus import Dc, Sine, Stimulus
from rig.bench.stopwatch import Stopwatch
from rig.errors import RigError
from rig.results.plan import load_plan
from rig.results.tape import Tape
from rig.results.uncertainty import value_of
from rig.shimmer.setups import Setup
from rig.unit.shimmer import ShimmerUnit

OK, FIX, FACT, NOTE = "ok", "FIX", "fact", "note"
_SINE = Sine(10, 2.0)


@dataclass
class Check:
    hardware: Hardware
    show: Callable[[str, str], None]
    lines: list[tuple[str, str]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(mark != FIX for mark, _ in self.lines)

    def run(self) -> None:
        if not self._reach_devices() or not self.hardware.shimmer:
            return
        file = self.hardware.file
        self._bench = Bench(self.hardware, Tape(), Stopwatch())
        self._unit = ShimmerUnit(self.hardware.shimmer, self._bench, Tape(), Stopwatch())
        with self._going_on():
            self._test_signals()
            if file.jig and (file.by_hand("jig") or self._relays()):
                self._quiet()
                self._status_bits()
                if file.generator:
                    self._stimulus()

    def text(self) -> str:
        """The one file to send. It has no password, since it has none of the bench file's URLs."""
        head = [
            f"ecg-rig {__version__} bench check, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
            + " (SIMULATED)" * self.hardware.file.simulated,
            f"{platform.platform()}, Python {platform.python_version()}",
            *(f"{role}: {address}" for role, address in self.hardware.file.addresses().items()),
        ]
        findings = [f"{mark:<6}{text}" for mark, text in self.lines]
        return "\n".join([*head, "", *findings, "", self.hardware.log.text()])

    def say(self, mark: str, text: str) -> None:
        self.lines.append((mark, text))
        self.show(mark, text)

    @contextmanager
    def _going_on(self) -> Iterator[None]:
        try:
            yield
        except RigError as error:
            self.say(FIX, str(error))

    def _reach_devices(self) -> bool:
        """Each on its own, so that one visit shows everything that is wrong."""
        hardware, file = self.hardware, self.hardware.file
        for open_one in (hardware.open_jig, hardware.open_generator, hardware.open_meter):
            with self._going_on():
                open_one()
        for device in hardware.identity().instruments:
            self.say(OK, f"{device.role}: {device} {device.firmware}".strip())
        for name, finding in hardware.board.facts.items() if hardware.board else ():
            self.say(FACT, f"{name}: {finding}")
        if file.unit and file.unit.profile:
            self.say(
                NOTE,
                "Only a Shimmer can prove the jig by signal; try this unit with `rig run offsets`.",
            )
        elif "unit" not in file.addresses():
            self.say(
                NOTE, "No unit is named, so nothing is proved by signal. Give one with --port."
            )
        else:
            with self._going_on():
                found = hardware.open_unit().identity
                self.say(
                    OK, f"unit: {found.firmware.model} {found.board}, {found.firmware}, {found.mac}"
                )
        reached = self.passed
        for text in hardware.overdue():
            self.say(FIX, text)
        if file.generator and file.meter and not file.divider:
            self.say(
                NOTE, "The divider's ratio is nominal; `rig bench calibrate` would measure it."
            )
        return reached

    def _test_signals(self) -> None:
        self._unit.configure(Setup.square_wave())
        square = fit_square(self._unit.capture(2.7)["LL-RA"])
        self._unit.configure(Setup.dc_level())
        level_mv = fit_level(self._unit.capture(0.1)["LL-RA"]).mv - square.middle_mv
        nearest = [hz for hz in (1, 0.977) if abs(square.hz / hz - 1) < 0.011]
        self.say(
            FACT,
            f"Test signal: {square.hz:.4f} Hz, so "
            f"{f'{nearest[0]} Hz' if nearest else 'neither 1 nor 0.977 Hz'}; "
            f"±{square.amplitude_mv:.4f} mV",
        )
        self.say(
            FACT,
            f"DC test signal: {level_mv:+.4f} mV, so {'positive' if level_mv > 0 else 'negative'}",
        )

    def _relays(self) -> bool:
        """A relay is proved by a route that shows it closed and one that shows it open."""
        trials: list[tuple[Route, Stimulus | None]] = [(SHORTED, None)]
        for wire in ELECTRODES:
            trials += [(Route(open=(wire,)), None), (Route((wire,), "load_1m"), None)]
        trials += [(Route(("LL",)), None), (Route(("LL",), "load_10k"), None)]
        if self.hardware.generator:
            trials += [(Route(("LL",), "divided"), _SINE), (Route(("LL",), "direct"), Dc(0.5))]
        assert self.hardware.file.jig
        numbers = self.hardware.file.jig.relays
        optional = [Route(("LL",), feed) for feed in ("offset_plus", "offset_minus", "impedance")]
        optional += [Route(skin=(wire,)) for wire in ELECTRODES]
        trials += [(route, None) for route in optional if route.relays() <= numbers.keys()]
        self._unit.configure(Setup.ecg())
        problems = {route: self._try(route, stimulus) for route, stimulus in trials}
        self._bench.rest()
        seen_closed = {
            name for route, problem in problems.items() if not problem for name in route.relays()
        }
        if not any(problems.values()):
            self.say(
                OK,
                "relays proved by signal: "
                f"{', '.join(name for name in numbers if name in seen_closed)}",
            )
            self.say(
                NOTE,
                "Not shown to open: rl_common. Not tried: "
                f"{', '.join(sorted(numbers.keys() - seen_closed)) or 'none'}.",
            )
            return True
        for route, problem in problems.items():
            if problem:
                # Those not yet seen to close, or else those that should have opened.
                suspects = (
                    route.relays() - seen_closed
                    or SHORTED.relays() - route.relays()
                    or route.relays()
                )
                named = ", ".join(f"{name} (relay {numbers[name]})" for name in sorted(suspects))
                self.say(
                    FIX,
                    f"With {route}, {problem}. Check {named}, the relay map, and the unit's wires.",
                )
                if route == SHORTED and not seen_closed:
                    self.say(
                        NOTE, "No route works; a board reads back right even with no coil supply."
                    )
                    break
        return False

    def _try(self, route: Route, stimulus: Stimulus | None) -> str:
        bench = self._bench
        if not stimulus:
            bench.rest()  # no earlier stimulus may be left on
        with (
            bench.apply(stimulus, route.driven, measured=False)
            if stimulus
            else bench.connect(route)
        ):
            bench.realize()
            return self._unit.prover.mismatch(route, stimulus)

    def _quiet(self) -> None:
        limits = load_plan("production").limits
        self._unit.configure(Setup.ecg())
        with self._bench.connect(SHORTED):
            capture = self._unit.capture(2)
        levels = [fit_level(capture[lead]) for lead in self._unit.leads]
        hum = max(levels, key=lambda level: level.hum_uv_peak)
        figures = (
            ("hum", hum.hum_uv_peak, f" at {hum.hum_hz:g} Hz"),
            ("noise", max(level.noise_uv_rms for level in levels), ""),
        )
        for name, uv, remark in figures:
            most = limits[name].bounds(4)[1] or 0
            text = f"{name}: {uv:.1f} {limits[name].unit}{remark}, of at most {most:g}"
            self.say(
                *(
                    (OK, text)
                    if uv <= most
                    else (FIX, f"{text}. Likely cause: {limits[name].cause}.")
                )
            )

    def _status_bits(self) -> None:
        self._unit.configure(Setup.lead_off())
        for wire in ("RA", "RL"):
            with self._bench.connect(Route(open=(wire,))):
                status = self._unit.capture(0.05, settle_s=0.1).status[-1, 0]
            bits = [str(bit) for bit in range(5) if status >> bit & 1]
            self.say(FACT, f"With {wire} open, chip 1's status bits: {', '.join(bits) or 'none'}")

    def _stimulus(self) -> None:
        self._unit.configure(Setup.ecg())
        with self._bench.apply(_SINE, to="LL") as applied:
            capture = self._unit.capture(1)
        limb, chest = (
            fit_sine(capture[lead], _SINE.hz).peak_mv / value_of(applied.peak_mv)
            for lead in ("LL-RA", "Vx-RL")
        )
        by = "the meter" if self.hardware.meter else "its setting"
        self.say(
            OK if abs(limb - 1) < 0.06 else FIX, f"A sine arrives at {limb:.1%} of its size by {by}"
        )
        self.say(
            FACT,
            f"A sine on LL shows on the chest lead at {chest:.0%} (0 % against RL, 33 % against "
            "Wilson's terminal)",
        )

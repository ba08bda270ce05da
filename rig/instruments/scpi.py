"""A SCPI conversation that cannot fall one answer behind."""

import math
import socket
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rig.errors import BenchError, InputError
from rig.system.threads import in_background, outcome
from rig.system.wirelog import WireLog

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

TIMEOUT_S = 3.0
_OPEN_DEADLINE_S = 8.0


@dataclass(frozen=True)
class Idn:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    @classmethod
    def parse(cls, reply: str) -> "Idn":
        maker, model, serial, *rest = [*(part.strip() for part in reply.split(",")), "", ""]
        return cls(maker, model.upper(), serial, " ".join(filter(None, rest)))


class Scpi:
    """After any exchange that did not finish, the next one starts on a new connection."""

    def __init__(
        self,
        device: str,
        address: str,
        log: WireLog,
        backend: str = "@py",
        framing: str = "9600 8N2",
    ) -> None:
        """`framing` counts only on RS-232."""
        self._framing = framing
        self.device, self.address = device, address
        self._backend, self._log = backend, log
        self._resource: MessageBasedResource | None = None
        self._in_step = False

    def identify(self, timeout_s: float = TIMEOUT_S) -> Idn:
        return Idn.parse(self.query("*IDN?", timeout_s))

    def write(self, command: str) -> None:
        self._exchange(command, None, TIMEOUT_S)

    def upload(self, command: str, data: bytes) -> None:
        """`command`, then `data` byte for byte. Socket writes have no timeout of their own."""
        timeout_s = 10 + len(data) / 50_000
        sending = in_background(lambda: self._exchange(command, data, timeout_s))
        outcome(sending, timeout_s, f"{self.device}: the waveform upload stalled")

    def query(self, command: str, timeout_s: float = TIMEOUT_S) -> str:
        return self._exchange(command, None, timeout_s, answered=True)

    def number(self, command: str, timeout_s: float = TIMEOUT_S) -> float:
        reply = self.query(command, timeout_s)
        with suppress(ValueError):
            if math.isfinite(value := float(reply)):
                return value
        self._in_step = False
        raise BenchError(f"{self.device}: {command} gave {reply[:80]!r}, which is not a number")

    def expect(self, command: str, *allowed: str) -> None:
        if (reply := self.query(command)).strip('"').upper() not in allowed:
            raise BenchError(f"{self.device}: set {allowed[0]}, but {command} reads {reply[:80]}")

    def expect_number(self, command: str, wanted: float, within: float = 0.0) -> None:
        self.compare(command, wanted, self.number(command), within)

    def compare(self, what: str, wanted: float, found: float, within: float = 0.0) -> None:
        if not math.isclose(found, wanted, rel_tol=2e-4, abs_tol=within):
            raise BenchError(
                f"{self.device}: set {wanted:g}, but {what} reads {found:g}. "
                "Check its limits and its load setting."
            )

    def expect_no_error(self) -> None:
        if (reply := self.query("SYST:ERR?")).split(",")[0].strip("+- ") != "0":
            raise BenchError(f"{self.device}: it reports {reply[:120]}")

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()  # never the resource manager: all instruments share it

    def _exchange(
        self, command: str, data: bytes | None, timeout_s: float, *, answered: bool = False
    ) -> str:
        resource = self._connected()
        self._in_step = False
        self._log.note(self.device, ">", command + (f"<{len(data)} bytes>" if data else ""))
        reply = ""
        try:
            resource.timeout = timeout_s * 1000
            resource.write_raw(command.encode("ascii") + (data or b"") + b"\n")
            if answered:
                reply = resource.read().strip()
                self._log.note(self.device, "<", reply[:500])
        except Exception as error:  # each VISA backend has failures of its own
            self._log.note(self.device, "!", str(error))
            late = "VI_ERROR_TMO" in str(error)
            cause = f"no reply to {command} in {timeout_s:g} s" if late else f"no link ({error})"
            raise self._unreachable(cause) from None
        self._in_step = True
        return reply

    def _connected(self) -> "MessageBasedResource":
        if self._resource is None or not self._in_step:
            self.close()
            late = str(self._unreachable(f"no connection in {_OPEN_DEADLINE_S:g} s"))
            self._resource = outcome(in_background(self._open), _OPEN_DEADLINE_S, late)
        return self._resource

    def _open(self) -> "MessageBasedResource":
        import pyvisa

        try:
            manager = pyvisa.ResourceManager(self._backend)
        except Exception as error:
            raise InputError(f"The VISA backend '{self._backend}' cannot load: {error}") from None
        try:
            resource: Any = manager.open_resource(self.address, open_timeout=5000)
            resource.read_termination = "\n"
            resource.encoding = "latin-1"
            if self.address.upper().startswith("ASRL"):
                baud, (bits, parity, stop_bits) = int(self._framing[:-4]), tuple(self._framing[-3:])
                resource.baud_rate, resource.data_bits = baud, int(bits)
                resource.parity = pyvisa.constants.Parity("NOE".index(parity))
                resource.stop_bits = pyvisa.constants.StopBits(10 * int(stop_bits))
        except Exception as error:
            raise self._unreachable(f"cannot connect ({error})") from None
        if self.address.upper().endswith("SOCKET"):
            # Nagle's algorithm costs 40 ms a command, and pyvisa-py has no attribute for it.
            with suppress(Exception):
                link = resource.visalib.sessions[resource.session].interface
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            with suppress(Exception):  # drops an unread answer; not every link can
                resource.clear()
        opened: MessageBasedResource = resource
        return opened

    def _unreachable(self, cause: str) -> BenchError:
        return BenchError(
            f"{self.device}: {cause}. Check that it is on and reachable at {self.address}."
        )


def as_block(data: bytes) -> bytes:
    """IEEE 488.2's definite-length form."""
    return f"#{len(str(len(data)))}{len(data)}".encode() + data

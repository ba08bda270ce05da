"""A SCPI conversation that cannot fall one answer behind."""

import math
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from rig.errors import BenchError, InputError
from rig.system.threads import in_background, outcome
from rig.system.wirelog import Direction, WireLog

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

T = TypeVar("T")

TIMEOUT_S = 3.0
RESET_TIMEOUT_S = 10.0
INFINITY = 9.9e37  # how an instrument gives an infinite value, such as a high-impedance load

_VISA_OPEN_TIMEOUT_MS = 5000
_OPEN_DEADLINE_S = 8.0  # for a backend that does not keep to that
# An upload may take as long as the slowest link needs, and the grace on top.
_SLOWEST_UPLOAD_BYTES_PER_S = 50_000
_UPLOAD_GRACE_S = 10
_READ_BACK_TOLERANCE = 2e-4  # relative, since an instrument rounds what it is given
_VISA_PARITIES = "NOE"  # none, odd and even, in the order of VISA's codes

_MAKING_MANAGER = threading.Lock()  # PyVISA shares one, and does not guard its making


@dataclass(frozen=True)
class Idn:
    """An instrument's identity, in the fields of a reply to *IDN?."""

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    @classmethod
    def parse(cls, reply: str) -> "Idn":
        """Read a reply to *IDN?. Missing fields are empty, and extra ones join the firmware."""
        fields = [field.strip() for field in reply.split(",")]
        while len(fields) < 3:
            fields.append("")
        maker, model, serial, *rest = fields
        firmware = " ".join(field for field in rest if field)
        return cls(maker, model.upper(), serial, firmware)


class Scpi:
    """A connection to one SCPI instrument, opened when it is first used.

    After any exchange that did not finish, the next one starts on a new connection, so a late
    reply cannot be taken for the answer to another query. A failed exchange raises BenchError.
    """

    def __init__(
        self,
        device: str,
        address: str,
        log: WireLog,
        backend: str = "@py",
        framing: str = "9600 8N2",
    ) -> None:
        """`device` names the instrument in messages. `framing` counts only on RS-232."""
        self.device = device
        self.address = address
        self._headline = f"Check the {device}"
        self._log = log
        self._backend = backend
        self._framing = framing
        self._resource: MessageBasedResource | None = None
        self._in_step = False  # whether the last exchange finished

    def identify(self, timeout_s: float = TIMEOUT_S) -> Idn:
        return Idn.parse(self.query("*IDN?", timeout_s))

    def write(self, command: str) -> None:
        """Send a command that has no reply."""
        self._exchange(command, None, TIMEOUT_S)

    def upload(self, command: str, data: bytes) -> None:
        """Send `command`, and then `data` byte for byte."""
        timeout_s = _UPLOAD_GRACE_S + len(data) / _SLOWEST_UPLOAD_BYTES_PER_S
        # On a thread, because a write to a socket has no timeout of its own.
        sending = in_background(lambda: self._exchange(command, data, timeout_s))
        self._wait_for(sending, timeout_s, self.error("the waveform upload stalled"))

    def query(self, command: str, timeout_s: float = TIMEOUT_S) -> str:
        """Send a query, and return its reply without the line end."""
        return self._exchange(command, None, timeout_s, answered=True)

    def number(self, command: str, timeout_s: float = TIMEOUT_S) -> float:
        """Send a query whose reply must be one finite number."""
        reply = self.query(command, timeout_s)
        with suppress(ValueError):
            value = float(reply)
            if math.isfinite(value):
                return value
        self._in_step = False  # it may have been the answer to something else
        raise self.error(f"{command} gave {reply[:80]!r}, which is not a number")

    def expect(self, command: str, *allowed: str) -> None:
        """Read a setting back, and raise unless it is one of the `allowed` upper-case words."""
        reply = self.query(command)
        if reply.strip('"').upper() not in allowed:
            raise self.error(f"set {allowed[0]}, but {command} reads {reply[:80]}")

    def expect_number(self, command: str, wanted: float, within: float = 0.0) -> None:
        """Read a numeric setting back, and `compare` it with what was set."""
        self.compare(command, wanted, self.number(command), within)

    def compare(self, what: str, wanted: float, found: float, within: float = 0.0) -> None:
        """Raise unless `found` is `wanted`, apart from rounding or a difference of `within`."""
        if not math.isclose(found, wanted, rel_tol=_READ_BACK_TOLERANCE, abs_tol=within):
            raise self.error(
                f"set {wanted:g}, but {what} reads {found:g}. "
                "Check its limits and its load setting."
            )

    def expect_no_error(self) -> None:
        """Raise if the instrument has an error in its queue."""
        reply = self.query("SYST:ERR?")
        code = reply.split(",")[0].strip("+- ")
        if code != "0":
            raise self.error(f"it reports {reply[:120]}")

    def error(self, what: str) -> BenchError:
        """The error to raise when this instrument has let us down."""
        return BenchError(f"{self.device}: {what}", headline=self._headline)

    def close(self) -> None:
        resource = self._resource
        self._resource = None
        if resource is not None:
            with suppress(Exception):
                resource.close()  # never the resource manager: all instruments share it

    def _exchange(
        self, command: str, data: bytes | None, timeout_s: float, *, answered: bool = False
    ) -> str:
        """Send a command with any `data` behind it, and read the reply if it is `answered`."""
        resource = self._connected()
        self._in_step = False
        logged = command
        if data:
            logged += f"<{len(data)} bytes>"
        self._log.note(self.device, Direction.SENT, logged)
        reply = ""
        try:
            resource.timeout = timeout_s * 1000
            resource.write_raw(command.encode("ascii") + (data or b"") + b"\n")
            if answered:
                reply = resource.read().strip()
                self._log.note(self.device, Direction.RECEIVED, reply[:500])
        except Exception as error:  # each VISA backend has failures of its own
            self._log.note(self.device, Direction.REMARK, str(error))
            if "VI_ERROR_TMO" in str(error):
                raise self._unreachable(f"no reply to {command} in {timeout_s:g} s") from None
            raise self._unreachable(f"no link ({error})") from None
        self._in_step = True
        return reply

    def _connected(self) -> "MessageBasedResource":
        if self._resource is None or not self._in_step:
            self.close()
            late = self._unreachable(f"no connection in {_OPEN_DEADLINE_S:g} s")
            self._resource = self._wait_for(in_background(self._open), _OPEN_DEADLINE_S, late)
        return self._resource

    def _wait_for(self, future: Future[T], timeout_s: float, late: BenchError) -> T:
        try:
            return outcome(future, timeout_s, late.detail)
        except BenchError as error:
            error.headline = late.headline
            raise

    def _open(self) -> "MessageBasedResource":
        import pyvisa

        try:
            with _MAKING_MANAGER:
                manager = pyvisa.ResourceManager(self._backend)
        except Exception as error:
            raise InputError(f"The VISA backend '{self._backend}' cannot load: {error}") from None
        try:
            resource: Any = manager.open_resource(self.address, open_timeout=_VISA_OPEN_TIMEOUT_MS)
            resource.read_termination = "\n"
            resource.encoding = "latin-1"
            if is_rs232(self.address):
                _set_framing(resource, self._framing)
        except Exception as error:
            raise self._unreachable(f"cannot connect ({error})") from None
        if is_raw_socket(self.address):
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
        return self.error(f"{cause}. It must be on, and reachable at {self.address}.")


def is_rs232(address: str) -> bool:
    """Whether a VISA address is that of a serial port."""
    return address.upper().startswith("ASRL")


def is_raw_socket(address: str) -> bool:
    """Whether a VISA address is that of a plain TCP port, where a line feed ends a message."""
    return address.upper().endswith("SOCKET")


def as_block(data: bytes) -> bytes:
    """`data` as a definite-length block of IEEE 488.2, which begins with its own length."""
    length = str(len(data))
    return f"#{len(length)}{length}".encode() + data


def _set_framing(resource: Any, framing: str) -> None:
    """Set an RS-232 resource up from text such as "9600 8N2"."""
    from pyvisa.constants import Parity, StopBits

    baud = int(framing[:-4])
    data_bits, parity, stop_bits = tuple(framing[-3:])
    resource.baud_rate = baud
    resource.data_bits = int(data_bits)
    resource.parity = Parity(_VISA_PARITIES.index(parity))
    resource.stop_bits = StopBits(10 * int(stop_bits))  # VISA counts them in tenths

"""A SCPI conversation that cannot fall one answer behind."""

import math
import re
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from rig.errors import BenchError, InputError
from rig.instruments.addresses import is_rs232, is_visa_serial, serial_port_of
from rig.instruments.link import Framing, Link
from rig.instruments.serial_link import SerialLink
from rig.instruments.visa_backends import AUTOMATIC, BUILT_IN, NotConnected
from rig.instruments.visa_link import VisaLink
from rig.system.threads import in_background, outcome
from rig.system.wirelog import Direction, WireLog

T = TypeVar("T")

TIMEOUT_S = 3.0
RESET_TIMEOUT_S = 10.0
INFINITY = 9.9e37  # how an instrument gives an infinite value, such as a high-impedance load

_OPEN_DEADLINE_S = 8.0  # for a backend that does not keep to its own
# An upload may take as long as the slowest link needs, and the grace on top.
_SLOWEST_UPLOAD_BYTES_PER_S = 50_000
_UPLOAD_GRACE_S = 10
_READ_BACK_TOLERANCE = 2e-4  # relative, since an instrument rounds what it is given
_IDENTIFY = "*IDN?"
#: Readings, the end of one, or nothing: what a slow query leaves behind, and never an identity.
_NUMBERS = re.compile(r"[-+\d.,E\s]*")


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


@dataclass(eq=False)
class _Exchange:
    """A command under way."""

    timeout_s: float  # the longest that its reply, or one from before it, may take


class Scpi:
    """A connection to one SCPI instrument, opened when it is first used.

    After any exchange that did not finish, the next one starts on a new connection. Where a late
    reply could still come on that, it is read away before the next query. A failed exchange raises
    BenchError.
    """

    def __init__(
        self,
        device: str,
        address: str,
        log: WireLog,
        backend: str = AUTOMATIC,
        framing: str = "9600 8N2",
    ) -> None:
        """`device` names the instrument in messages. `framing` counts only on RS-232.

        `address` is a VISA address or a serial port. With no `backend`, one is chosen for it.
        """
        self.device = device
        self.address = address
        self._headline = f"Check the {device}"
        self._log = log
        self._backend = backend
        self._framing = framing
        self._link: Link | None = None
        self._unfinished: _Exchange | None = None
        self._old_reply_within_s = 0.0  # how long one may still take; 0 if none can come
        self._has_an_identity = False  # a plug-in's device need not know *IDN?
        self._is_released = False

    def identify(self, timeout_s: float = TIMEOUT_S) -> Idn:
        """Ask who it is. A reply that an earlier, stopped run left behind is passed over."""
        return Idn.parse(self.query(_IDENTIFY, timeout_s))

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
        self._unfinished = _Exchange(timeout_s)  # it may have been the answer to something else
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
        """Close the connection. The next command opens a new one."""
        link = self._link
        self._link = None
        if link is not None:
            link.close()

    def close_for_good(self) -> None:
        """Close it, so that a thread which is still at work cannot open it again."""
        self._is_released = True
        self.close()

    def _exchange(
        self, command: str, data: bytes | None, timeout_s: float, *, answered: bool = False
    ) -> str:
        """Send a command with any `data` behind it, and read the reply if it is `answered`."""
        link = self._connected()
        this = _Exchange(max(timeout_s, self._old_reply_within_s))
        self._unfinished = this
        reply = ""
        with self._explained(command, timeout_s):
            if command == _IDENTIFY:
                reply = self._identity(link, timeout_s)
            else:
                # Only a query waits for this, so that a command to switch off goes out at once.
                if answered and self._old_reply_within_s and self._has_an_identity:
                    self._identity(link, this.timeout_s)
                self._send(link, command, data, timeout_s)
                if answered:
                    reply = self._noted(link.receive(timeout_s))
        if self._unfinished is this:  # and not a later one, if this was given up
            self._unfinished = None
        return reply

    def _send(self, link: Link, command: str, data: bytes | None, timeout_s: float) -> None:
        logged = command
        if data:
            logged += f"<{len(data)} bytes>"
        self._log.note(self.device, Direction.SENT, logged)
        link.send(command.encode("ascii") + (data or b"") + b"\n", timeout_s)

    def _noted(self, line: str) -> str:
        reply = line.strip()
        self._log.note(self.device, Direction.RECEIVED, reply[:500])
        return reply

    def _identity(self, link: Link, timeout_s: float) -> str:
        """Ask for the identity. Replies that were left over come before it, and are dropped."""
        deadline_s = time.monotonic() + timeout_s
        self._send(link, _IDENTIFY, None, timeout_s)
        reply = self._noted(link.receive(timeout_s))
        while _NUMBERS.fullmatch(reply):
            left_s = deadline_s - time.monotonic()
            if left_s <= 0:
                raise TimeoutError
            reply = self._noted(link.receive(left_s))
        while (later := link.line_that_follows()) is not None:
            if time.monotonic() > deadline_s + TIMEOUT_S:
                raise TimeoutError
            reply = self._noted(later) or reply
        self._old_reply_within_s = 0
        self._has_an_identity = True
        return reply

    @contextmanager
    def _explained(self, command: str, timeout_s: float) -> Iterator[None]:
        """Turn a link's failure into a BenchError."""
        try:
            yield
        except BenchError as error:
            error.headline = self._headline
            raise
        except Exception as error:  # each VISA backend has failures of its own
            cause = f"no link ({error})"
            if isinstance(error, TimeoutError) or "VI_ERROR_TMO" in str(error):
                cause = f"no reply to {command} in {timeout_s:g} s"
            self._log.note(self.device, Direction.REMARK, cause)
            raise self._unreachable(cause) from None

    def _connected(self) -> Link:
        """The link to use next. After an exchange that did not finish, it is a new one."""
        if self._is_released:
            raise self.error("its connection has been closed")
        link = self._link
        given_up = self._unfinished
        if link is not None and given_up is None:
            return link
        if link is None or not link.must_stay_open:
            self.close()
            link = self._new_link()
            self._link = link
        if link.may_carry_old_replies:
            self._old_reply_within_s = given_up.timeout_s if given_up else TIMEOUT_S
        return link

    def _new_link(self) -> Link:
        late = self._unreachable(f"no connection in {_OPEN_DEADLINE_S:g} s")
        opening = in_background(self._open)
        try:
            link = self._wait_for(opening, _OPEN_DEADLINE_S, late)
            if self._is_released:
                raise self.error("its connection has been closed")
        except BaseException:
            opening.add_done_callback(_close_unwanted)
            raise
        return link

    def _wait_for(self, future: Future[T], timeout_s: float, late: BenchError) -> T:
        try:
            return outcome(future, timeout_s, late.detail)
        except BenchError as error:
            error.headline = late.headline
            raise

    def _open(self) -> Link:
        framing = Framing.parse(self._framing)
        port = serial_port_of(self.address)
        if is_visa_serial(self.address) and self._backend not in (AUTOMATIC, BUILT_IN):
            port = None  # it is for the named VISA to say which port that is
        if port:
            return SerialLink(self.device, port, framing)
        try:
            return VisaLink(self.address, self._backend, framing)
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, NotConnected) and error.advice:
                raise self.error(f"cannot open {self.address} ({error}). {error.advice}") from None
            raise self._unreachable(f"cannot connect ({error})") from None

    def _unreachable(self, cause: str) -> BenchError:
        advice = f"It must be on, and reachable at {self.address}."
        if is_rs232(self.address):
            advice += f" Set it to RS-232 at {self._framing}, and use a null-modem cable."
        return self.error(f"{cause}. {advice}")


def _close_unwanted(opening: Future[Link]) -> None:
    """Close a link that opened after the wait for it had ended, or it would keep its port busy."""
    if not opening.exception():
        opening.result().close()


def as_block(data: bytes) -> bytes:
    """`data` as a definite-length block of IEEE 488.2, which begins with its own length."""
    length = str(len(data))
    return f"#{len(length)}{length}".encode() + data

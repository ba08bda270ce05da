"""A serial port whose every call has a deadline, and whose failures say what to do."""

import errno
import select
import sys
import time
from contextlib import suppress

import serial

from rig.errors import BenchError, InputError
from rig.system.threads import in_background, outcome

_POLL_S = 0.02  # how long a read waits for its first byte
_WRITE_DEADLINE_S = 2
_OPEN_DEADLINE_S = 15.0  # opening a Bluetooth port makes the connection
_REOPEN_PAUSE_S = 0.3
#: Windows denies a port for a moment after it was closed, and while ports are being listed.
_BUSY_PATIENCE_S = 2.0
_BUSY = "the port is busy; close the program that is using it."
_MAX_READ_BYTES = 2**16
_WINDOWS_BUFFER_BYTES = 2**20  # the default holds 0.4 s of stream


class SerialPort:
    """A serial port, or a pyserial URL such as socket://host:port.

    Its error messages name `device` and end with `advice`. `character` gives the data bits,
    the parity and the stop bits.
    """

    def __init__(
        self,
        device: str,
        address: str,
        baud: int = 115200,
        advice: str = "",
        character: str = "8N1",
    ) -> None:
        self.device = device
        self.address = address
        self._baud = baud
        self._character = character
        self._advice = advice
        self._headline = f"Check the {device}'s connection"
        self._port: serial.Serial | None = None

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self, attempts: int = 1) -> None:
        """Open the port. A busy one is waited for, and an unexplained failure uses an attempt."""
        late = f"{self.device}: {self.address} did not open in {_OPEN_DEADLINE_S:g} s."
        opening = in_background(lambda: self._open(attempts))
        try:
            self._port = outcome(opening, _OPEN_DEADLINE_S, f"{late} {self._advice}")
        except BenchError as error:  # whether it failed or was late
            error.headline = self._headline
            raise

    def _open(self, attempts: int) -> serial.Serial:
        busy_until_s = time.monotonic() + _BUSY_PATIENCE_S
        while True:
            try:
                return self._open_once()
            except ValueError as error:
                raise InputError(
                    f"{self.device}: '{self.address}' is not a port: {error}"
                ) from None
            except Exception as error:  # pyserial lets termios.error through
                cause = _known_cause(error)
                if cause == _BUSY:
                    may_pass = time.monotonic() < busy_until_s
                else:
                    attempts -= 1
                    may_pass = cause is None and attempts > 0
                if not may_pass:
                    cause = cause or f"{error}."
                    raise BenchError(
                        f"{self.device}: cannot open {self.address}: {cause} {self._advice}".strip()
                    ) from None
            time.sleep(_REOPEN_PAUSE_S)

    def _open_once(self) -> serial.Serial:
        read_timeout_s: float = 0
        if self._is_windows_port():
            read_timeout_s = _POLL_S  # Windows has no select() on a port, so pyserial must wait
        data_bits, parity, stop_bits = tuple(self._character)
        # Everything is set here: a later change reprograms the port, and spoils bytes on their way.
        port = serial.serial_for_url(
            self.address,
            self._baud,
            bytesize=int(data_bits),
            parity=parity,
            stopbits=int(stop_bits),
            timeout=read_timeout_s,
            write_timeout=_WRITE_DEADLINE_S,
            exclusive=True,
        )
        if sys.platform == "win32" and self._is_windows_port():
            port.set_buffer_size(rx_size=_WINDOWS_BUFFER_BYTES)
        return port

    def _is_windows_port(self) -> bool:
        return sys.platform == "win32" and "://" not in self.address

    def write(self, data: bytes) -> None:
        port = self._opened()
        try:
            port.write(data)
        except Exception as error:
            raise self._lost(error) from None

    def read(self) -> bytes:
        """Whatever has arrived, after waiting a moment for the first byte."""
        port = self._opened()
        try:
            if self._is_windows_port():
                return port.read(max(1, port.in_waiting))
            select.select([port], [], [], _POLL_S)
            return port.read(_MAX_READ_BYTES)
        except Exception as error:
            raise self._lost(error) from None

    def lend(self, timeout_s: float) -> serial.Serial:
        """The pyserial object, set to block, for a library that does its own reading."""
        port = self._opened()
        port.timeout = timeout_s
        return port

    def close(self) -> None:
        port = self._port
        self._port = None
        if port is not None:
            with suppress(Exception):
                port.close()

    def _opened(self) -> serial.Serial:
        if self._port is None:
            raise BenchError(
                f"{self.device}: the link on {self.address} is down", headline=self._headline
            )
        return self._port

    def _lost(self, error: Exception) -> BenchError:
        """Close a port that has failed, and return the error to raise."""
        self.close()
        reason = str(error).split(" (")[0]
        return BenchError(
            f"{self.device}: the link on {self.address} dropped ({reason}). {self._advice}".strip(),
            headline=self._headline,
        )


def _known_cause(error: Exception) -> str | None:
    """Why a port did not open, if the error tells."""
    text = str(error)
    code = None
    if isinstance(error, OSError):  # as pyserial's own exceptions are
        code = error.errno
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port; `rig ports` lists them."
    # Windows reports a port in use as "access denied".
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return _BUSY
    if code == errno.EACCES:
        return "no permission; add this user to the port's group (often 'dialout')."
    if "Could not configure port" in text:
        return "it is not a serial port."
    return None

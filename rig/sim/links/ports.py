"""The ends of the cables: a pty or a loopback socket for serial ports, TCP for SCPI."""

import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from rig.sim.loop import Loop

_READ_BYTES = 2**16
_SEND_BUFFER_BYTES = 2**13  # small, so that a slow client soon shows as a backlog


class Peer(Protocol):
    """A device's side of one connection."""

    def received(self, data: bytes) -> None: ...

    def disconnected(self) -> None: ...


#: How a device takes a new connection.
Accept = Callable[["Channel"], Peer]


class Channel:
    """One connection. What the client has not yet taken waits in `unsent`."""

    def __init__(self, loop: Loop, end: "socket.socket | _Pty", accept: Accept) -> None:
        self._loop = loop
        self._end = end
        self.unsent = bytearray()
        self.open = True
        loop.readers[end] = self.read
        loop.chores.append(self._flush)
        self._peer = accept(self)

    @property
    def unread_bytes(self) -> int:
        """What the client has not yet taken, including what a pty holds for it."""
        if self.open and isinstance(self._end, _Pty):
            return len(self.unsent) + self._end.waiting_bytes()
        return len(self.unsent)

    def send(self, data: bytes) -> None:
        """Send without blocking. Data for a closed connection are dropped."""
        if self.open:
            self.unsent += data
            self._flush()

    def read(self) -> None:
        """Pass whatever has arrived to the device, or close if the client has gone."""
        try:
            data = self._end.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._peer.received(data)
        else:
            self._close()

    def cut(self) -> None:
        """Drop the connection from the device's side."""
        if isinstance(self._end, _Pty):
            self._end.hang_up_on_close = True
        self._close()

    def _flush(self) -> None:
        if self.unsent and self.open:
            with suppress(OSError):  # full, or gone, which the next read will find
                sent = self._end.send(self.unsent)
                del self.unsent[:sent]

    def _close(self) -> None:
        if self.open:
            self.open = False
            self.unsent.clear()
            del self._loop.readers[self._end]
            self._loop.chores.remove(self._flush)
            self._end.close()
            self._peer.disconnected()


def listen(loop: Loop, accept: Accept, *, one_client: bool = False) -> int:
    """Serve on a free loopback port, and return its number.

    With `one_client`, a new client cuts off the one before.
    """
    server = socket.create_server(("127.0.0.1", 0))
    previous: Channel | None = None

    def connect() -> None:
        nonlocal previous
        client, _ = server.accept()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        if one_client and previous:
            previous.cut()
        previous = Channel(loop, client, accept)

    loop.readers[server] = connect
    loop.on_close.append(server.close)
    port: int = server.getsockname()[1]
    return port


def serial_socket(loop: Loop, accept: Accept) -> str:
    """Serve a serial port as a loopback socket, and return the URL that pyserial should open."""
    port = listen(loop, accept, one_client=True)
    return f"socket://127.0.0.1:{port}"


def serial_pty(loop: Loop, accept: Accept, link: Path) -> str:
    """Serve a serial port as a pty, and return the path that pyserial should open."""
    _Pty(loop, accept, link)
    return str(link)


class _Pty:
    """A pty behind a symbolic link, so that its name outlives a dropped connection.

    It has the few methods of a socket that a Channel uses.
    """

    def __init__(self, loop: Loop, accept: Accept, link: Path) -> None:
        self._loop = loop
        self._accept = accept
        self._link = link
        self._connected = False
        self.hang_up_on_close = False
        self._first_bytes = b""  # read while looking for a client
        self._master = self._create()
        loop.chores.append(self._look_for_client)
        loop.on_close.append(self._remove)

    def fileno(self) -> int:
        return self._master

    def recv(self, size: int) -> bytes:
        data = self._first_bytes or os.read(self._master, size)
        self._first_bytes = b""
        return data

    def send(self, data: bytearray) -> int:
        return os.write(self._master, data)

    def waiting_bytes(self) -> int:
        """How much the client could read now. Only its own end can say."""
        if sys.platform == "win32":
            raise NotImplementedError("Windows has no ptys")
        import fcntl
        import termios

        try:
            slave = os.open(self._link, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the client has it to itself
            return 0
        try:
            return int.from_bytes(fcntl.ioctl(slave, termios.FIONREAD, bytes(4)), sys.byteorder)
        finally:
            os.close(slave)

    def close(self) -> None:
        self._connected = False
        if self.hang_up_on_close:
            # The client notices only if the master closes, so a new pty takes over the link.
            old_master = self._master
            self._master = self._create()
            self.hang_up_on_close = False
            os.close(old_master)

    def _create(self) -> int:
        """Open a pty, point the link at it, and return its master end."""
        if sys.platform == "win32":
            raise NotImplementedError("Windows has no ptys")
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)  # an echo would run as commands
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(master, False)
        return master

    def _remove(self) -> None:
        self._link.unlink(missing_ok=True)  # a stale link could come to point at a real terminal
        os.close(self._master)

    def _look_for_client(self) -> None:
        if self._connected:
            return
        try:
            self._first_bytes = os.read(self._master, _READ_BYTES)
        except BlockingIOError:  # a client is there, but has said nothing yet
            pass
        except OSError:  # Linux says EIO while nobody has the other end open
            return
        self._connected = True
        Channel(self._loop, self, self._accept).read()

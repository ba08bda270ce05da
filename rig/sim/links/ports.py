"""The ends of the cables: a pty or a loopback socket for serial ports, TCP for SCPI."""

import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from rig.sim.loop import Loop


class Peer(Protocol):
    """A device's side of one connection."""

    def received(self, data: bytes) -> None: ...

    def disconnected(self) -> None: ...


class Channel:
    """One connection. What the client has not yet taken waits in `unsent`."""

    def __init__(self, loop: Loop, end: "socket.socket | _Pty", accept: "Accept") -> None:
        self._loop, self._end = loop, end
        self.unsent = bytearray()
        self.open = True
        loop.readers[end] = self._read
        loop.chores.append(self._flush)
        self._peer = accept(self)

    def send(self, data: bytes) -> None:
        if self.open:
            self.unsent += data
            self._flush()

    def cut(self) -> None:
        """Drop the connection from the device's side."""
        if isinstance(self._end, _Pty):
            self._end.doomed = True
        self._close()

    def _flush(self) -> None:
        if self.unsent and self.open:
            with suppress(OSError):  # full, or gone, which the next read will find
                del self.unsent[: self._end.send(self.unsent)]

    def _read(self) -> None:
        try:
            data = self._end.recv(2**16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._peer.received(data)
        else:
            self._close()

    def _close(self) -> None:
        if self.open:
            self.open = False
            self.unsent.clear()
            del self._loop.readers[self._end]
            self._loop.chores.remove(self._flush)
            self._end.close()
            self._peer.disconnected()


Accept = Callable[[Channel], Peer]


def listen(loop: Loop, accept: Accept, *, one_client: bool = False) -> int:
    """Serve on a free loopback port, and return its number."""
    server = socket.create_server(("127.0.0.1", 0))
    last: Channel | None = None

    def connect() -> None:
        nonlocal last
        client, _ = server.accept()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**13)
        if one_client and last:
            last.cut()
        last = Channel(loop, client, accept)

    loop.readers[server] = connect
    loop.on_close.append(server.close)
    port: int = server.getsockname()[1]
    return port


def serial_port(loop: Loop, accept: Accept, name: Path, *, use_pty: bool) -> str:
    """Serve a serial port, and return what pyserial should open."""
    if use_pty:
        _Pty(loop, accept, name)
        return str(name)
    return f"socket://127.0.0.1:{listen(loop, accept, one_client=True)}"


class _Pty:
    """A pty behind a symbolic link, so that its name outlives a dropped connection."""

    def __init__(self, loop: Loop, accept: Accept, name: Path) -> None:
        self._loop, self._accept, self._name = loop, accept, name
        self._connected = self.doomed = False
        self._early = b""
        self._master = self._create()
        loop.chores.append(self._look_for_client)
        # A stale link could come to point at somebody's terminal.
        loop.on_close += [lambda: name.unlink(missing_ok=True), lambda: os.close(self._master)]

    def _create(self) -> int:
        assert sys.platform != "win32"
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)  # an echo would run as commands
        self._name.unlink(missing_ok=True)
        self._name.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(master, False)
        return master

    def _look_for_client(self) -> None:
        if self._connected:
            return
        try:
            self._early = os.read(self._master, 2**16)
        except BlockingIOError:
            pass
        except OSError:  # Linux says EIO while nobody has the other end open
            return
        self._connected = True
        Channel(self._loop, self, self._accept)
        self._loop.readers[self]()

    def fileno(self) -> int:
        return self._master

    def recv(self, size: int) -> bytes:
        early, self._early = self._early, b""
        return early or os.read(self._master, size)

    def send(self, data: bytearray) -> int:
        return os.write(self._master, data)

    def close(self) -> None:
        self._connected = False
        if self.doomed:
            old, self._master, self.doomed = self._master, self._create(), False
            os.close(old)

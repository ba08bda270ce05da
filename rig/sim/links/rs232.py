"""An instrument's RS-232 socket, which knows nothing of connections."""

from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, Session

_DEVICE_CLEAR = b"\x03"


class SerialLine:
    """One conversation, whoever has the port open. A reply waits until somebody does.

    That a device clear also ends a reading is unconfirmed, so here it does not.
    """

    def __init__(self, instrument: Instrument) -> None:
        self._session = Session(instrument, self._reply)
        self._channel: Channel | None = None
        self._held = b""

    def accept(self, channel: Channel) -> "SerialLine":
        self._channel = channel
        return self

    def received(self, data: bytes) -> None:
        self._reply(b"")
        *cleared, data = data.split(_DEVICE_CLEAR)
        for part in cleared:
            self._session.received(part)
            self._session.forget_partial_message()
        self._session.received(data)

    def disconnected(self) -> None:
        self._channel = None

    def _reply(self, line: bytes) -> None:
        self._held += line
        if self._channel and self._held:
            self._channel.send(self._held)
            self._held = b""

"""What a SCPI conversation needs of a cable."""

from dataclasses import dataclass
from typing import Protocol, Self


class Link(Protocol):
    """One open connection to an instrument. A signal can interrupt the wait for a reply."""

    #: Whether the reply to a query of an earlier connection may still arrive on this one.
    may_carry_old_replies: bool

    @property
    def must_stay_open(self) -> bool:
        """Whether a transfer is under way that closing would not end cleanly."""

    def send(self, message: bytes, timeout_s: float) -> None: ...

    def receive(self, timeout_s: float) -> str:
        """The next line from the instrument. Raises TimeoutError if none comes."""

    def line_that_follows(self) -> str | None:
        """A further line that comes at once, on a link that can be read without asking."""

    def close(self) -> None:
        """Close promptly, even while another thread waits in `receive`."""


@dataclass(frozen=True)
class Framing:
    """The settings of an RS-232 line."""

    baud: int
    character: str  # data bits, parity and stop bits, such as "8N2"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read text such as "9600 8N2"."""
        baud, character = text.split()
        return cls(int(baud), character)

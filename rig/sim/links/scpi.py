"""SCPI as instruments parse it: short or long keywords, optional nodes, blocks, an error queue."""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from rig.sim.links.ports import Channel
from rig.sim.loop import Loop

INFINITY = 9.9e37  # how SCPI writes it, and an overload too
_QUICK_S = 0.003  # the time of a command that moves nothing
_RESET_S = 0.2
_ERROR_QUEUE_LENGTH = 20
_LINE_FEED_OR_BLOCK = re.compile(rb"\n|#([1-9])")
_UNIT_SUFFIX = re.compile(r"(?i)\s*(hz|vpp|v|s)$")

#: What a command does with the text of its arguments. A query returns its answer.
Action = Callable[[str], str | None]


class ScpiError(Exception):
    """Raised by a command to put an entry on the instrument's error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text


@dataclass(frozen=True)
class Command:
    """One entry of an instrument's command set."""

    header: re.Pattern[str]
    action: Action
    seconds: float | Callable[[], float]  # a function, if the time depends on the settings

    def duration_s(self) -> float:
        if callable(self.seconds):
            return self.seconds()
        return self.seconds


class Instrument:
    """The base of every SCPI instrument: the common commands, and `on` to add a model's own."""

    no_error = '+0,"No error"'
    line_end = b"\n"

    def __init__(self, loop: Loop, idn: str) -> None:
        self.loop = loop
        self.errors: deque[str] = deque(maxlen=_ERROR_QUEUE_LENGTH)
        self.replies = 0
        self.silent_after: float | None = None  # a fault: the number of the last reply it sends
        self.late_reply: float | None = None  # a fault: the number of the reply it holds back
        self._commands: list[Command] = []
        self.on("*IDN?", lambda _: idn)
        self.on("*OPC?", lambda _: "1")
        self.on("*WAI", ignore)
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*RST", lambda _: self.reset(), _RESET_S)
        self.on("SYSTem:ERRor?", lambda _: self._oldest_error())

    def reset(self) -> None:
        """Return to the model's power-on settings."""
        raise NotImplementedError

    def accept(self, channel: Channel) -> "Session":
        return Session(self, channel.send)

    def on(
        self, header: str, action: Action, seconds: float | Callable[[], float] = _QUICK_S
    ) -> None:
        """Add a command, in place of any earlier one with the same header.

        Write `header` as a manual prints it, with "#" for an optional channel number 1.
        """
        self._commands.insert(0, Command(_header_pattern(header), action, seconds))

    def queue_error(self, code: int, text: str) -> None:
        self.errors.append(f'{code:+d},"{text}"')

    def commands_in(self, message: str) -> list[str]:
        """Split a message at its semicolons, unless it holds a block, whose data may have some."""
        if "#" in message:
            return [message.lstrip()]
        return [part.strip() for part in message.split(";") if part.strip()]

    def find(self, header: str) -> Command:
        """The command that a header names; failing that, one that reports the header as unknown."""
        for command in self._commands:
            if command.header.fullmatch(header):
                return command
        return _UNDEFINED

    def execute(self, command: Command, arguments: str) -> str | None:
        """Run a command and return its answer, if any. A refusal goes on the error queue."""
        try:
            return command.action(arguments)
        except ScpiError as error:
            self.queue_error(error.code, error.text)
        except (ValueError, KeyError, IndexError):
            self.queue_error(-224, "Illegal parameter value")
        return None

    def _oldest_error(self) -> str:
        if self.errors:
            return self.errors.popleft()
        return self.no_error


class Session:
    """One client of an instrument. Its commands run one after another, each taking its time."""

    def __init__(self, instrument: Instrument, reply: Callable[[bytes], None]) -> None:
        self._instrument = instrument
        self._reply = reply
        self._heard = b""
        self._queue: deque[str] = deque()
        self._busy = False
        self._withheld = b""

    def received(self, data: bytes) -> None:
        """Take in bytes from a raw socket or a serial port, where a line feed ends a message."""
        self._heard += data
        while (end := self._end_of_message()) is not None:
            message = self._heard[:end]
            self._heard = self._heard[end + 1 :]
            self.take_message(message)

    def take_message(self, message: bytes) -> None:
        """Queue the commands of one whole message."""
        self._queue.extend(self._instrument.commands_in(message.decode("latin-1")))
        self._start_next()

    def forget_partial_message(self) -> None:
        self._heard = b""

    def disconnected(self) -> None:
        """Commands already received still run."""

    def _end_of_message(self) -> int | None:
        """The position of the first line feed that is not inside a block, if there is one yet."""
        position = 0
        while token := _LINE_FEED_OR_BLOCK.search(self._heard, position):
            if token[0] == b"\n":
                return token.start()
            length_digits = int(token[1])
            position = token.end() + length_digits
            length = self._heard[token.end() : position]
            if length.isdigit():
                position += int(length)
        return None

    def _start_next(self) -> None:
        if self._busy or not self._queue:
            return
        header, _, arguments = self._queue.popleft().partition(" ")
        command = self._instrument.find(header)
        self._busy = True
        self._instrument.loop.after(command.duration_s(), lambda: self._finish(command, arguments))

    def _finish(self, command: Command, arguments: str) -> None:
        answer = self._instrument.execute(command, arguments)
        if answer is not None:
            self._answer(answer.encode("latin-1") + self._instrument.line_end)
        self._busy = False
        self._start_next()

    def _answer(self, line: bytes) -> None:
        instrument = self._instrument
        instrument.replies += 1
        if instrument.replies == instrument.late_reply:
            self._withheld = line
        elif instrument.silent_after is None or instrument.replies <= instrument.silent_after:
            self._reply(self._withheld + line)
            self._withheld = b""


def ignore(arguments: str) -> None:
    """The action of a command that is accepted, but changes nothing that is simulated."""


def parse_number(text: str, **keywords: float) -> float:
    """A number with an optional unit, or one of `keywords`, known by its first three letters."""
    word = text.strip().upper()[:3]
    if word in keywords:
        return keywords[word]
    value = float(_UNIT_SUFFIX.sub("", text))
    if math.isnan(value):
        raise ValueError(text)
    return value


def parse_switch(text: str) -> bool:
    word = text.strip().upper()
    if word in ("ON", "1"):
        return True
    if word in ("OFF", "0"):
        return False
    raise ValueError(text)


def parse_block(text: str) -> bytes:
    """The data of a block: "#", a count of digits, a length of that many digits, then the data."""
    length_digits = int(text[1])
    start = 2 + length_digits
    length = int(text[2:start])
    return text[start:][:length].encode("latin-1")


def _header_pattern(header: str) -> re.Pattern[str]:
    """Turn a manual's notation, such as [SOURce#:]FREQuency?, into a regular expression."""
    pattern = header.replace("*", r"\*").replace("?", r"\?")
    pattern = re.sub(r"([A-Z]+)([a-z]+)", r"\1(?:\2)?", pattern)  # the lower-case tail is optional
    pattern = pattern.replace("[", "(?:").replace("]", ")?")
    pattern = pattern.replace("#", "1?")
    return re.compile(f":?{pattern}", re.IGNORECASE)


def _refuse_header(arguments: str) -> None:
    raise ScpiError(-113, "Undefined header")


_UNDEFINED = Command(re.compile(".*"), _refuse_header, _QUICK_S)

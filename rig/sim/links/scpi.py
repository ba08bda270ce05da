"""SCPI as instruments parse it: short or long keywords, optional nodes, blocks, an error queue."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from rig.sim.links.ports import Channel
from rig.sim.loop import Loop

_QUICK_S = 0.003
_TOKEN = re.compile(rb"\n|#([1-9])")
_UNITS = re.compile(r"(?i)\s*(hz|vpp|v|s)$")


class ScpiError(Exception):
    """Goes on the error queue, as (code, text)."""


@dataclass(frozen=True)
class _Command:
    header: re.Pattern[str]
    act: Callable[[str], str | None]
    seconds: Callable[[], float]


class Instrument:
    no_error = '+0,"No error"'
    line_end = b"\n"

    def __init__(self, loop: Loop, idn: str) -> None:
        self.loop = loop
        self.errors: deque[str] = deque(maxlen=20)
        self.replies = 0
        self.silent_after: float | None = None
        self.late_reply: float | None = None
        self._commands: list[_Command] = []
        self.on("*IDN?", lambda _: idn)
        self.on("*OPC?", lambda _: "1")
        self.on("*WAI", lambda _: None)
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*RST", lambda _: self.reset(), 0.2)
        self.on("SYSTem:ERRor?", lambda _: self.errors.popleft() if self.errors else self.no_error)

    def reset(self) -> None:
        raise NotImplementedError

    def on(
        self,
        header: str,
        act: Callable[[str], str | None],
        seconds: float | Callable[[], float] = _QUICK_S,
    ) -> None:
        """`header` as a manual prints it; "#" stands for an optional channel 1."""
        pattern = re.sub(r"([A-Z]+)([a-z]+)", r"\1(?:\2)?", re.sub(r"[*?]", r"\\\g<0>", header))
        pattern = pattern.replace("[", "(?:").replace("]", ")?").replace("#", "1?")
        duration = seconds if callable(seconds) else lambda: seconds
        self._commands.insert(0, _Command(re.compile(f"(?i):?{pattern}"), act, duration))

    def complain(self, code: int, text: str) -> None:
        self.errors.append(f'{code:+d},"{text}"')

    def commands_in(self, message: str) -> list[str]:
        if "#" in message:
            return [message.lstrip()]
        return [part.strip() for part in message.split(";") if part.strip()]

    def prepare(self, text: str) -> tuple[float, Callable[[], str | None]]:
        """How long a command takes, and what then happens."""
        header, _, argument = text.partition(" ")
        command = next((c for c in self._commands if c.header.fullmatch(header)), None)

        def run() -> str | None:
            try:
                if command is None:
                    raise ScpiError(-113, "Undefined header")
                return command.act(argument)
            except ScpiError as error:
                self.complain(*error.args)
            except (ValueError, KeyError, IndexError):
                self.complain(-224, "Illegal parameter value")
            return None

        return command.seconds() if command else _QUICK_S, run

    def accept(self, channel: Channel) -> "Session":
        return Session(self, channel.send)


class Session:
    """One client. Its commands run one after another, each taking its time."""

    def __init__(self, instrument: Instrument, reply: Callable[[bytes], None]) -> None:
        self._instrument, self._reply = instrument, reply
        self._heard = b""
        self._queue: deque[str] = deque()
        self._busy = False
        self._withheld = b""

    def received(self, data: bytes) -> None:
        self._heard += data
        while (end := self._end_of_message()) is not None:
            message, self._heard = self._heard[:end], self._heard[end + 1 :]
            self.message(message)

    def message(self, message: bytes) -> None:
        self._queue += self._instrument.commands_in(message.decode("latin-1"))
        self._work()

    def disconnected(self) -> None:
        """Commands already received still run."""

    def _end_of_message(self) -> int | None:
        at = 0
        while token := _TOKEN.search(self._heard, at):
            if not token[1]:
                return token.start()
            at = token.end() + int(token[1])
            length = self._heard[token.end() : at]
            at += int(length) if length.isdigit() else 0  # a block may hold line feeds
        return None

    def _work(self) -> None:
        if self._busy or not self._queue:
            return
        seconds, run = self._instrument.prepare(self._queue.popleft())

        def finish() -> None:
            if (answer := run()) is not None:
                self._answer(answer.encode("latin-1") + self._instrument.line_end)
            self._busy = False
            self._work()

        self._busy = True
        self._instrument.loop.after(seconds, finish)

    def _answer(self, line: bytes) -> None:
        instrument = self._instrument
        instrument.replies += 1
        if instrument.replies == instrument.late_reply:
            self._withheld = line
        elif instrument.silent_after is None or instrument.replies <= instrument.silent_after:
            self._reply(self._withheld + line)
            self._withheld = b""


def number(text: str, **named: float) -> float:
    word = text.strip().upper()[:3]
    value = named[word] if word in named else float(_UNITS.sub("", text))
    if value != value:
        raise ValueError(text)
    return value


def switch(text: str) -> bool:
    return {"ON": True, "1": True, "OFF": False, "0": False}[text.strip().upper()]


def block(text: str) -> bytes:
    digits = int(text[1])
    return text[2 + digits :][: int(text[2 : 2 + digits])].encode("latin-1")

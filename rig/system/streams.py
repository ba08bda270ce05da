"""The standard streams, as they behave on Windows too.

There a thread that waits in a read of the standard input's pipe blocks the loading of NumPy's and
SciPy's libraries, which look at that pipe as they start. So no thread may wait in one.
"""

import codecs
import io
import os
import sys
import time

_STDIN = 0
_PIPE_POLL_S = 0.01
_SPELL_OUT = "rig-spell-out"  # the name of an error handler
_SPELLINGS = {"Ω": "ohm", "µ": "u", "±": "+/-", "°": "deg ", "×": "x", "−": "-"}


def take_stdin() -> io.FileIO:
    """Take the standard input away from the rest of the process, so that a thread may wait on it.

    It is unbuffered, since a thread that waits in a buffer would hold its lock as Python exits.
    """
    taken = os.dup(_STDIN)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, _STDIN)
    os.close(nothing)
    return io.FileIO(taken, closefd=False)


def read_stdin_line() -> str | None:
    """Read one line, and leave the rest for others. Returns None if the input ends first."""
    line = b""
    try:
        while byte := _next_byte():
            if byte == b"\n":
                return line.decode(os.device_encoding(_STDIN) or "utf-8-sig", "replace")
            line += byte
    except OSError:
        pass
    return None


def _next_byte() -> bytes:
    while _is_an_empty_windows_pipe():
        time.sleep(_PIPE_POLL_S)
    return os.read(_STDIN, 1)


def _is_an_empty_windows_pipe() -> bool:
    if sys.platform != "win32":
        return False
    import _winapi
    import msvcrt

    try:
        waiting_bytes = _winapi.PeekNamedPipe(msvcrt.get_osfhandle(_STDIN))[0]
    except OSError:  # a console, a file, or a pipe that has ended
        return False
    return waiting_bytes == 0


def print_any_text() -> None:
    """Spell out what the output's code page lacks, such as the Ł of a path, rather than crash."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != _SPELL_OUT:
            stream.reconfigure(errors=_SPELL_OUT)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character, escaped), error.start + 1

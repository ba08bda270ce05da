"""Telling a person which wires to move on a jig without relays."""

from rig.bench.jig import WIRES, Route
from rig.errors import BenchError
from rig.system.prompts import Prompt

_COMMON = "COMMON"
_FREE = ""


def sockets_of(route: Route) -> dict[str, str]:
    """The socket that each wire is in; empty if it hangs free."""
    sockets = dict.fromkeys(WIRES, _COMMON)
    for wire in route.driven:
        sockets[wire] = _socket_of_driven_wires(route)
    for wire in route.open:
        sockets[wire] = _FREE
    return sockets


def rewiring_prompt(before: Route | None, after: Route) -> Prompt:
    """A prompt that names only the wires that move, or all of them if `before` is not known."""
    old: dict[str, str] = {}
    if before:
        old = sockets_of(before)
    new = sockets_of(after)
    moves: dict[str, list[str]] = {_COMMON: []}  # wires go back to common first
    for wire, socket in new.items():
        if socket != old.get(wire):
            moves.setdefault(socket, []).append(wire)
    steps = [_step(wires, socket) for socket, wires in moves.items() if wires]
    return Prompt(" ".join(steps), wiring=new)


def _socket_of_driven_wires(route: Route) -> str:
    if route.feed is None:
        return _FREE
    if not route.feed.part.socket:
        raise BenchError(f"A jig without relays has no socket for {route.feed}.")
    return route.feed.part.socket


def _step(wires: list[str], socket: str) -> str:
    listed = wires[-1]
    if len(wires) > 1:
        listed = f"{', '.join(wires[:-1])} and {listed}"
    if socket == _FREE:
        return f"Disconnect {listed}."
    return f"Connect {listed} to {socket}."

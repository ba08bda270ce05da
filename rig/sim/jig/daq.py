"""A Keysight DAQ970A or 34970A mainframe, used as the jig's relay board."""

import re

from rig.sim.jig.coils import Coils
from rig.sim.links.scpi import Instrument, ScpiError
from rig.sim.loop import Loop

FIRST_CHANNEL = 101  # slot 1, channel 1, which is relay 0
_CHANNELS = 20
_SWITCH_S = 0.015
_LEFT_CLOSED = 0b100_0001_0001  # latching relays stay as their last user left them


class Daq(Instrument):
    """A mainframe with a card of 20 latching relays in its first slot."""

    def __init__(self, loop: Loop, coils: Coils, model: str) -> None:
        maker = "HEWLETT-PACKARD" if model == "34970A" else "Keysight Technologies"
        super().__init__(loop, f"{maker},{model},SIM00003,A.02.04-00.16-11.29-00.02-02-01")
        self._coils = coils
        coils.command(_LEFT_CLOSED)
        self.on("ROUTe:CLOSe", lambda text: coils.switch(_mask(text), on=True), _SWITCH_S)
        self.on("ROUTe:OPEN", lambda text: coils.switch(_mask(text), on=False), _SWITCH_S)
        self.on("ROUTe:CLOSe?", self._closed_flags)

    def reset(self) -> None:
        self._coils.command(0)

    def _closed_flags(self, channel_list: str) -> str:
        flags = [int(self._coils.is_driven(number)) for number in _relay_numbers(channel_list)]
        return ",".join(map(str, flags))


def _relay_numbers(channel_list: str) -> list[int]:
    """The relays in a channel list such as (@101,104:106)."""
    numbers = []
    for first, last in re.findall(r"(\d+)(?::(\d+))?", channel_list):
        for channel in range(int(first), int(last or first) + 1):
            numbers.append(channel - FIRST_CHANNEL)
    if not numbers or min(numbers) < 0 or max(numbers) >= _CHANNELS:
        raise ScpiError(112, "Channel list: channel number out of range")
    return numbers


def _mask(channel_list: str) -> int:
    mask = 0
    for number in _relay_numbers(channel_list):
        mask |= 1 << number
    return mask

"""Which driver speaks to which model."""

from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from rig.instruments.daq import Daq
from rig.instruments.generator import Generator
from rig.instruments.keysight import Keysight33500
from rig.instruments.meter import Meter, Meter34401A, Meter34465A, MeterOfUnknownAccuracy
from rig.instruments.relays import BoardAddress, Numato, RelayBoard
from rig.instruments.rigol import RigolDG1000Z
from rig.instruments.scpi import TIMEOUT_S, Idn, Scpi
from rig.instruments.siglent import SiglentSDG1000X, SiglentSDG2000X
from rig.instruments.waveshare import Waveshare
from rig.system.plugins import plugins
from rig.system.wirelog import WireLog

T = TypeVar("T")
Drivers = Mapping[str, Callable[[Scpi, Idn], T]]

#: Keyed by a pattern for the model field of *IDN?.
GENERATORS: Drivers[Generator] = {
    "335??B": Keysight33500,
    "33521A": Keysight33500,
    "33522A": Keysight33500,
    "336??A": Keysight33500,
    "DG10??Z": RigolDG1000Z,
    "SDG1???X": SiglentSDG1000X,
    "SDG1???X PLUS": SiglentSDG1000X,
    "SDG2???X": SiglentSDG2000X,
}
METERS: Drivers[Meter] = {
    "34460A": MeterOfUnknownAccuracy,
    "34461A": Meter,
    "34465A": Meter34465A,
    "34470A": MeterOfUnknownAccuracy,
    "34401A": Meter34401A,
}
#: By the bench file's jig.kind.
BOARDS: Mapping[str, Callable[[BoardAddress, WireLog], RelayBoard]] = {
    "numato": Numato,
    "waveshare": Waveshare,
    "daq": Daq,
}


def recognize(scpi: Scpi, drivers: Drivers[T], timeout_s: float = TIMEOUT_S) -> T:
    """Ask an instrument for its model, and return the driver for it.

    Plug-ins are tried before the built-in `drivers`. On any failure the connection is closed.
    """
    candidates: dict[str, Callable[[Scpi, Idn], T]] = plugins(f"{scpi.device}s")
    for pattern, driver in drivers.items():
        candidates.setdefault(pattern, driver)
    try:
        idn = scpi.identify(timeout_s)
        for pattern, driver in candidates.items():
            if fnmatchcase(idn.model, pattern.upper()):
                return driver(scpi, idn)
        raise scpi.error(
            f"{scpi.address} is a {idn.maker} {idn.model}, which the rig does not "
            f"know as a {scpi.device}. Known models: {', '.join(candidates)}"
        )
    except BaseException:
        scpi.close()
        raise

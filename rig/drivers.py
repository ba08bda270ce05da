"""What a plug-in driver imports. See docs/extending.md."""

from rig.errors import BenchError
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer, Readings
from rig.instruments.generator import Generator, GeneratorAccuracy
from rig.instruments.meter import Meter, Reading
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Idn, Scpi
from rig.system.wirelog import WireLog

__all__ = [
    "BenchError",
    "BoardAddress",
    "Digitizer",
    "Generator",
    "GeneratorAccuracy",
    "Idn",
    "Meter",
    "Profile",
    "Reading",
    "Readings",
    "RelayBoard",
    "Scpi",
    "WireLog",
]

"""One run at a time on each device. The system frees a lock when its holder dies."""

import hashlib
import os
import re
from contextlib import ExitStack, suppress

from filelock import FileLock, Timeout

from rig.bench.file import BenchFile
from rig.errors import BenchError
from rig.instruments.addresses import serial_port_of

_USB = re.compile(r"USB\d*::(\w+)::(\w+)::([^:]+)", re.IGNORECASE)  # maker, model, serial number


def lock_devices(bench: BenchFile, held: ExitStack) -> None:
    """Lock each device by its address, so that two bench files that name it share its lock."""
    roles = {canonical(address): role for role, address in bench.addresses().items()}
    for address in sorted(roles):
        path = bench.state_dir / f"{hashlib.sha256(address.encode()).hexdigest()[:16]}.lock"
        try:
            bench.state_dir.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path, timeout=0, thread_local=False))
        except Timeout:
            role = roles[address]
            raise BenchError(
                f"The bench is busy: another run is using its {role} ({bench.addresses()[role]}).",
                headline="Wait for the other run",
            ) from None
        except OSError as error:
            raise BenchError(
                f"Cannot lock the bench in {bench.state_dir}: {error}",
                headline="Check the state folder",
            ) from None


def canonical(address: str) -> str:
    """One spelling for all the addresses that lead to the same device."""
    address = serial_port_of(address) or address
    if address.startswith("/"):
        return os.path.realpath(address)
    if usb := _USB.match(address):
        with suppress(ValueError):
            return f"USB {int(usb[1], 0)} {int(usb[2], 0)} {usb[3].upper()}"
    return address.upper()

"""A station in a process of its own, and a client for it."""

import subprocess
from contextlib import contextmanager, suppress

import httpx
import psutil

from rig.station.slot_state import Phase
from tests.helpers import RIG, wait_until
from tests.signals import ask_to_stop

#: A plan's text for the shortest run that still calibrates.
SHORT_PLAN = 'procedures = ["offset", "gain"]'


class Client(httpx.Client):
    """A client of the station's HTTP API."""

    def slot(self, number=0):
        return self.get("/api/slots").json()["slots"][number]

    def act(self, action, number=0, **body):
        return self.post(f"/api/slots/{number}/{action}", json=body)

    def finished(self, number=0):
        """Wait for the slot's verdict, and return the slot."""
        wait_until(lambda: not Phase(self.slot(number)["state"]).busy, 120, 0.1)
        return self.slot(number)


@contextmanager
def station(folder, *arguments):
    """Run `rig station` in `folder`, and give a client whose `process` is the server."""
    command = [*RIG, "station", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split("?")[0].strip()
            with Client(base_url=url, timeout=60, trust_env=False) as client:
                client.process = process
                yield client
        finally:
            if process.poll() is None:
                with suppress(AssertionError, psutil.Error):  # it may be ending already
                    ask_to_stop(process)

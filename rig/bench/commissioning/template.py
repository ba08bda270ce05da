"""A commented bench file, from a few answers."""

import tomlkit

from rig.bench.file import MANUAL


def bench_text(name: str, port: str, generator: str, meter: str, jig: str, jig_at: str) -> str:
    """An empty answer leaves its table out."""

    def line(key: str, text: str) -> str:
        return f"{key} = {tomlkit.string(text).as_string()}"

    due = "# calibration_due = 2030-01-31    # after this date, runs stop"
    parts = [
        "# `rig bench check` tries this file out; `rig bench calibrate` measures the divider.",
        f"format = 1\n{line('name', name)}    # the station, in reports",
        "[unit]\n# The outgoing Bluetooth port, not the dock's. --port replaces it.\n"
        + (line("port", port) if port else '# port = "COM5"'),
    ]
    if generator == MANUAL:
        parts.append(f"[generator]\n# The rig tells you what to set.\n{line('kind', MANUAL)}")
    elif generator:
        parts.append(
            f"[generator]\n# Its model is recognized.\n{line('address', generator)}\n{due}"
        )
    if meter:
        parts.append(f"[meter]\n# It reads the divider's input.\n{line('address', meter)}\n{due}")
    if jig == MANUAL:
        parts.append(f"[jig]\n# The rig tells you which wires to move.\n{line('kind', jig)}")
    elif jig:
        where = line("address" if jig == "daq" else "port", jig_at)
        more = "# channels = 32\n# baud = 9600\n" * (jig == "waveshare")
        parts.append(
            f"[jig]\n{line('kind', jig)}\n{where}\n{more}# thermal_emf_uv = 2    # the most that "
            "one contact adds\n"
            "# For other wiring than the standard relay map, add [jig.relays]."
        )
    parts.append(
        '# For certificates:\n# [laboratory]\n# name = ""\n# address = ""\n# authorised_by = ""'
    )
    return "\n\n".join(parts) + "\n"

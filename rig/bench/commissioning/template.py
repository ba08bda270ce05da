"""A commented bench file, from a few answers."""

import tomlkit

from rig.bench.file import DAQ, MANUAL, WAVESHARE

_DUE = "# calibration_due = 2030-01-31    # after this date, runs stop"
_LABORATORY = [
    "# For certificates:",
    "# [laboratory]",
    '# name = ""',
    '# address = ""',
    '# country = ""    # two letters, such as IE',
    '# authorised_by = ""',
]
_REFERENCE = [
    "# To have a reference unit prove the bench each day. Its first run needs --new-baseline.",
    "# [reference]",
    '# serials = ["REF-1"]',
    "# valid_hours = 24",
]


def bench_text(name: str, port: str, generator: str, meter: str, jig: str, jig_at: str) -> str:
    """The text of a bench file. An empty answer leaves its table out."""
    paragraphs = [
        ["# `rig bench check` tries this file out; `rig bench calibrate` measures the divider."],
        ["format = 1", f"{_setting('name', name)}    # the station, in reports"],
        _unit(port),
    ]
    if generator:
        paragraphs.append(_generator(generator))
    if meter:
        paragraphs.append(
            ["[meter]", "# It reads the divider's input.", _setting("address", meter), _DUE]
        )
    if jig:
        paragraphs.append(_jig(jig, jig_at))
    paragraphs += [_LABORATORY, _REFERENCE]
    return "\n\n".join("\n".join(lines) for lines in paragraphs) + "\n"


def _unit(port: str) -> list[str]:
    lines = ["[unit]", "# The outgoing Bluetooth port, not the dock's. --port replaces it."]
    if port:
        return [*lines, _setting("port", port)]
    return [*lines, '# port = "COM5"']


def _generator(address: str) -> list[str]:
    if address == MANUAL:
        return ["[generator]", "# The rig tells you what to set.", _setting("kind", MANUAL)]
    return ["[generator]", "# Its model is recognized.", _setting("address", address), _DUE]


def _jig(kind: str, address: str) -> list[str]:
    if kind == MANUAL:
        return ["[jig]", "# The rig tells you which wires to move.", _setting("kind", kind)]
    lines = ["[jig]", _setting("kind", kind)]
    if kind == DAQ:
        lines.append(_setting("address", address))
    else:
        lines.append(_setting("port", address))
    if kind == WAVESHARE:
        lines += ["# channels = 32", "# baud = 9600"]
    lines.append("# thermal_emf_uv = 2    # the most that one contact adds")
    lines.append("# For other wiring than the standard relay map, add [jig.relays].")
    return lines


def _setting(key: str, text: str) -> str:
    return f"{key} = {tomlkit.string(text).as_string()}"

"""The units of a plan's limits, in the notation of the Digital System of Units (D-SI)."""

ONE = r"\one"
_PREFIXES = {
    "p": r"\pico",
    "n": r"\nano",
    "µ": r"\micro",  # the micro sign
    "\u03bc": r"\micro",  # the Greek letter
    "u": r"\micro",
    "m": r"\milli",
    "": "",
    "k": r"\kilo",
    "M": r"\mega",
    "G": r"\giga",
}
_WITH_A_PREFIX = {
    "V": r"\volt",
    "A": r"\ampere",
    "Ω": r"\ohm",
    "S": r"\siemens",
    "F": r"\farad",
    "W": r"\watt",
    "Hz": r"\hertz",
    "s": r"\second",
    "m": r"\metre",
}
_UNITS = {
    "": ONE,
    "counts": ONE,
    "%": r"\percent",
    "ppm": r"\ppm",
    "°C": r"\degreecelsius",
    "dB": r"\decibel",
    "bpm": r"\minute\tothe{-1}",
    **{
        prefix + symbol: prefix_name + name
        for prefix, prefix_name in _PREFIXES.items()
        for symbol, name in _WITH_A_PREFIX.items()
    },
}
#: Words after a unit that say what kind of value it is, and leave the unit as it is.
_QUALIFIERS = ("rms", "p-p", "of ")


def dsi_unit(unit: str) -> str | None:
    """The D-SI form of a unit such as "µV rms" or "µV/Ω", or None if it is not known here."""
    symbols, _, qualifier = unit.strip().partition(" ")
    if qualifier and not qualifier.startswith(_QUALIFIERS):
        return None
    above, slash, below = symbols.partition("/")
    if not slash:
        return _UNITS.get(above)
    if above in _UNITS and below in _WITH_A_PREFIX:
        return _UNITS[above] + _WITH_A_PREFIX[below] + r"\tothe{-1}"
    return None

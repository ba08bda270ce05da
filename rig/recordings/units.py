"""The units that recordings come in, however they are spelled."""

import re

MV_PER_UNIT = {"mv": 1.0, "uv": 1e-3, "nv": 1e-6, "v": 1e3}
S_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
COUNTS = "counts"
NO_UNIT = "no_units"

_PREFIXES = {"": "", "m": "m|milli", "u": "u|mi[ck]ro", "n": "n|nano"}
#: Units of what is recorded beside an ECG. Other words in a title's brackets may be remarks.
_OTHER_UNITS = re.compile(
    r"mmhg|cmh2o|[kh]?pa|g|mg|m/\(?s.*|deg.*|°.*|%|bpm|beats.*|hz|[km]?ohms?|[um]?siemens|l/min|nu"
)


def plain_unit(text: str) -> str:
    """Spell a unit as the tables here do. Any other comes back in lower case."""
    text = text.strip().strip("()[]*").strip().lower()
    # Either micro sign, or one that was garbled or decoded with the wrong code page.
    text = re.sub("\u00e2\u00b5|\u00ee\u00bc|[\u00b5\u03bc\ufffd]|^\\?(?=v$)", "u", text)
    for prefix, spellings in _PREFIXES.items():
        if re.fullmatch(rf"(?:{spellings})[ _-]?v(?:olts?)?", text):
            return f"{prefix}v"
        if re.fullmatch(rf"(?:{spellings})[ _-]?s(?:ecs?|econds?)?", text):
            return f"{prefix}s"
    if re.fullmatch(r"no[ _]?units?|a\.?u\.?|adu", text):
        return NO_UNIT
    if text == "millis":
        return "ms"
    if text in ("mins", "minute", "minutes"):
        return "min"
    return text


def is_known_unit(text: str) -> bool:
    """Whether the text is a unit of voltage or time, or says that the values have none."""
    return plain_unit(text) in (*MV_PER_UNIT, *S_PER_UNIT, COUNTS, NO_UNIT)


def is_other_unit(text: str) -> bool:
    """Whether the text is the unit of some other sensor, such as mmHg."""
    return bool(_OTHER_UNITS.fullmatch(plain_unit(text)))

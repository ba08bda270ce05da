"""The tape: everything that a run observed, kept so that it can be worked out again."""

import io
from collections import Counter
from copy import deepcopy
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field

from rig.analysis.trace import Capture
from rig.system.config import read_json

INDEX = "raw/observations.json"
SAMPLES = "raw/samples.npz"
#: Begins the label of a capture that no procedure was given, such as one with a drop-out.
SET_ASIDE = "set aside: "
#: Begins the label of a capture that a procedure can do without.
EXTRA = "extra: "
_ARRAYS = ("t_s", "counts", "status")
_DESCRIPTIONS = [field.name for field in fields(Capture) if field.name not in _ARRAYS]


class Observations(BaseModel):
    """The tape without its samples, stored as raw/observations.json.

    Readings and captures are in the order of observing. The key of each is a label and a count,
    as in "battery #1".
    """

    format: int = 1
    readings: dict[str, Any] = {}
    captures: dict[str, dict[str, Any]] = {}
    waveforms: dict[str, list[list[float]]] = Field(
        {}, description="the fingerprints of the shapes that were played under each name"
    )


class Tape:
    """A run's captures and readings, each under a label that says what was asked for."""

    def __init__(self) -> None:
        self.captures: list[tuple[str, Capture]] = []
        self.readings: list[tuple[str, Any]] = []
        self.waveforms: dict[str, list[list[float]]] = {}
        self._prefix = ""

    def set_the_rest_aside(self) -> None:
        """Mark all that follows as no part of the plan, so that a replay passes over it."""
        self._prefix = SET_ASIDE

    def add_capture(self, label: str, capture: Capture) -> None:
        """Keep a copy, since a procedure may work on the capture's arrays in place."""
        self.captures.append((self._prefix + label, deepcopy(capture)))

    def add_reading(self, label: str, reading: Any) -> None:
        """Keep anything that JSON stores as it is."""
        self.readings.append((self._prefix + label, deepcopy(reading)))

    def add_waveform(self, name: str, fingerprint: list[float]) -> None:
        """Keep what a waveform looked like, since a label gives only its name."""
        known = self.waveforms.setdefault(name, [])
        if fingerprint not in known:
            known.append(fingerprint)

    def index_file(self) -> bytes:
        """The contents of raw/observations.json."""
        index = Observations(readings=_numbered(self.readings), waveforms=self.waveforms)
        for position, (key, capture) in enumerate(_numbered(self.captures).items()):
            described = {name: getattr(capture, name) for name in _DESCRIPTIONS}
            index.captures[key] = {"arrays": _prefix(position), **described}
        return index.model_dump_json(indent=1).encode()

    def samples_file(self) -> bytes:
        """The contents of raw/samples.npz."""
        arrays = {}
        for position, (_, capture) in enumerate(self.captures):
            for name in _ARRAYS:
                arrays[f"{_prefix(position)}_{name}"] = getattr(capture, name)
        file = io.BytesIO()
        np.savez_compressed(file, **arrays)
        return file.getvalue()

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read the tape of a stored run, passing over keys that a later release has added."""
        index = read_json(folder / INDEX, Observations, "list of observations")
        tape = cls()
        tape.waveforms = index.waveforms
        for key, reading in index.readings.items():
            tape.add_reading(_label_of(key), reading)
        with np.load(folder / SAMPLES, allow_pickle=False) as arrays:
            for key, stored in index.captures.items():
                samples = {name: arrays[f"{stored['arrays']}_{name}"] for name in _ARRAYS}
                described = {name: stored[name] for name in _DESCRIPTIONS if name in stored}
                tape.add_capture(_label_of(key), Capture(**samples, **described))
        return tape


def _numbered(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    seen: Counter[str] = Counter()
    numbered = {}
    for label, entry in entries:
        seen[label] += 1
        numbered[f"{label} #{seen[label]}"] = entry
    return numbered


def _label_of(key: str) -> str:
    return key.rsplit(" #", 1)[0]


def _prefix(position: int) -> str:
    return f"{position:04d}"

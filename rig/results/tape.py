"""Everything a run observed, kept so that its procedures can be run again without hardware."""

import io
from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import BaseModel

from rig.analysis.trace import Capture
from rig.errors import BenchError
from rig.system.config import read_json

T = TypeVar("T")

INDEX, SAMPLES = "raw/observations.json", "raw/samples.npz"
_ARRAYS = ("t_s", "counts", "status")


class Observations(BaseModel):
    """raw/observations.json"""

    format: int = 1
    readings: dict[str, Any] = {}
    captures: dict[str, dict[str, Any]] = {}


class Tape:
    """Observations are found again by what was asked for, not by their order in the run."""

    def __init__(self, recorded: dict[str, Any] | None = None) -> None:
        self.replaying = recorded is not None
        self._entries = recorded or {}
        self._asked: Counter[str] = Counter()

    def observe(self, label: str, look: Callable[[], T]) -> T:
        """`look` must return a Capture, or something that JSON keeps as it is."""
        self._asked[label] += 1
        key = f"{label} #{self._asked[label]}"
        if not self.replaying:
            self._entries[key] = look()
        elif key not in self._entries:
            raise BenchError(f"The run holds no record of '{label}'.")
        return cast(T, self._entries[key])

    def files(self) -> dict[str, bytes]:
        index = Observations()
        arrays: dict[str, Any] = {}
        for key, entry in self._entries.items():
            if not isinstance(entry, Capture):
                index.readings[key] = entry
                continue
            prefix = f"{len(index.captures):04d}"
            described = {field.name: getattr(entry, field.name) for field in fields(entry)}
            arrays |= {f"{prefix}_{name}": described.pop(name) for name in _ARRAYS}
            index.captures[key] = {"arrays": prefix, **described}
        samples = io.BytesIO()
        np.savez_compressed(samples, **arrays)
        return {INDEX: index.model_dump_json(indent=1).encode(), SAMPLES: samples.getvalue()}

    @classmethod
    def load(cls, folder: Path) -> "Tape":
        index = read_json(folder / INDEX, Observations, "list of observations")
        entries = dict(index.readings)
        with np.load(folder / SAMPLES, allow_pickle=False) as arrays:
            for key, described in index.captures.items():
                prefix = described.pop("arrays")
                samples = {name: arrays[f"{prefix}_{name}"] for name in _ARRAYS}
                entries[key] = Capture(**samples, **described)
        return cls(entries)

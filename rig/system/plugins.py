"""Drivers that other packages offer through entry points. See docs/extending.md."""

from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from rig.errors import InputError


def plugins(kind: str) -> dict[str, Callable[..., Any]]:
    """The drivers in the entry-point group `ecg_rig.<kind>`, by name.

    A driver is not imported until it is called, so a broken one harms only its own users.
    """
    return {point.name: _load_on_call(point) for point in entry_points(group=f"ecg_rig.{kind}")}


def _load_on_call(point: EntryPoint) -> Callable[..., Any]:
    def make(*arguments: Any) -> Any:
        try:
            driver = point.load()
        except Exception as error:
            raise InputError(f"The plug-in {point.value} cannot be loaded: {error!r}") from None
        return driver(*arguments)

    return make

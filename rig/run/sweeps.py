"""Running a procedure once for each value of a setting. Each sweep is marked in `Settings`."""

from collections.abc import Collection, Mapping
from typing import Any

from rig.results.plan import Settings
from rig.unit.traits import Traits

#: The sweep of the amplifiers' gain, on which limits and the order of tests can depend.
PGA = "pga"
#: A procedure that takes this argument runs once for each of the unit's leads.
LEAD = "lead"
#: The arguments whose values come from the plan's settings.
SWEPT_ARGUMENTS = [sweep.argument for sweep in Settings.sweeps().values()]


def values_to_sweep(
    arguments: Collection[str], settings: Settings, traits: Traits
) -> dict[str, list[Any]]:
    """For each of a procedure's arguments that is swept, the values that it takes."""
    values = {}
    for setting, sweep in Settings.sweeps().items():
        if sweep.argument in arguments:
            values[sweep.argument] = getattr(settings, setting)
    if LEAD in arguments:
        values[LEAD] = list(traits.wires)
    return values


def condition_of(parameters: Mapping[str, Any], traits: Traits) -> str:
    """The swept values among a test's parameters, in words such as "gain 4, 1000 SPS"."""
    words = []
    for sweep in Settings.sweeps().values():
        applies = traits.is_shimmer or sweep.on_other_front_ends is None
        if applies and sweep.argument in parameters:
            words.append(sweep.wording.format(parameters[sweep.argument]))
    return ", ".join(words)

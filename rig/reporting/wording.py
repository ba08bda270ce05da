"""Phrases that several outputs share."""


def simulated_mark(simulated: bool) -> str:
    """What follows a title or a figure that came from the simulator."""
    if simulated:
        return " (simulated)"
    return ""

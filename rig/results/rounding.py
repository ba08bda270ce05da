"""Numbers as a certificate states them: an uncertainty has two significant digits."""

_SMALLEST_WRITTEN_OUT = 1e-8  # a smaller uncertainty gets an exponent


def with_uncertainty(value: float, uncertainty: float | None) -> str:
    """The uncertainty to two digits, and the value to the same place."""
    if not uncertainty and abs(value) >= 1e4:
        return f"{value:.0f}"  # four significant digits would need an exponent
    if not uncertainty:
        return f"{value:.4g}"
    if uncertainty < _SMALLEST_WRITTEN_OUT:
        return f"{value:.4g} ± {uncertainty:.2g}"
    places = _places_for(uncertainty)
    return f"{_rounded(value, places)} ± {_rounded(uncertainty, places)}"


def two_digits(uncertainty: float) -> str:
    """An uncertainty by itself, with no exponent."""
    return _rounded(uncertainty, _places_for(uncertainty))


def _places_for(uncertainty: float) -> int:
    """The decimal places of its second digit, which are negative from 100 upwards."""
    _, exponent = f"{uncertainty:.1e}".split("e")  # after rounding, since 0.0996 becomes 0.10
    return 1 - int(exponent)


def _rounded(value: float, places: int) -> str:
    return f"{round(value, places):z.{max(places, 0)}f}"

"""Whose fault it is. The class of an exception decides the verdict and the exit code."""


class RigError(Exception):
    """A problem with a message fit for an operator; shown without a traceback."""

    exit_code = 3

    def __init__(self, *detail: object, headline: str = "") -> None:
        """`headline` is a few words to act on, such as "Charge the unit". They come first."""
        super().__init__(*detail)
        self.headline = headline

    @property
    def detail(self) -> str:
        """The message without its headline."""
        return super().__str__()

    def __str__(self) -> str:
        if self.headline:
            return f"{self.headline}. {self.detail}"
        return self.detail


class InputError(RigError):
    """Wrong usage or a bad file."""

    exit_code = 2


class BenchError(RigError):
    """An instrument, a cable or the radio link let us down. Says nothing about the unit."""


class PathError(BenchError):
    """A signal did not arrive as routed, and jig and unit cannot be told apart."""


class UnitFault(RigError):
    """The unit misbehaved in a way that no bench fault explains."""

    exit_code = 1

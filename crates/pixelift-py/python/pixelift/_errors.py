"""The exceptions and the warnings. The native part raises them by name."""

import sys
import warnings

NO_END = "the formula has no `end()` to give a value: pass op='sum', 'mean', 'min' or 'max'"


class Error(Exception):
    """A formula gave no result. The message shows the cause, and the line with a caret under the place."""

    __module__ = "pixelift"

    span: tuple[int, int] | None
    """The start and end in the formula of the text that is to blame."""

    def __init__(self, message: str, span: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.span = span


class FormulaError(Error, ValueError):
    """The formula does not compile for these images and variables, or asks for more than a limit allows."""

    __module__ = "pixelift"


class UntileableError(FormulaError):
    """The formula cannot be computed chunk by chunk."""

    __module__ = "pixelift"


class RunError(Error, RuntimeError):
    """The formula failed while it ran."""

    __module__ = "pixelift"


class FormulaWarning(UserWarning):
    """The call is valid, but probably not what was meant."""

    __module__ = "pixelift"


class LossWarning(UserWarning):
    """A dtype could not hold what was put into it."""

    __module__ = "pixelift"


class NeedsStatisticsError(Error):
    """The formula cannot even be compiled without statistics of a Dask array. This never reaches a caller."""


def warn(message: str, category: type[Warning]) -> None:
    """Give a warning, and blame the line that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

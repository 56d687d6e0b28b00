"""Telling the user how a result came about."""

import inspect
import logging
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

Note = tuple[str, bool]
"""A line of text, and whether it is a warning."""


class FullskyWarning(UserWarning):
    """A result may not be what was meant: least squares fell short, or a spectrum ended early."""


@dataclass(frozen=True)
class Convergence:
    """How an analysis ended: for a batch, its worst field. A quadrature makes no iterations.

    `residual` is the relative residual of the normal equations.
    """

    iterations: int
    residual: float
    converged: bool


def tell(notes: Iterable[Note]) -> tuple[str, ...]:
    """Issue the warnings, log the other notes, and return the text of all."""
    notes = list(notes)
    for text, is_warning in notes:
        if is_warning:
            warnings.warn(text, FullskyWarning, stacklevel=_callers_level())
        else:
            logging.getLogger("fullsky").info("%s", text)
    return tuple(text for text, _ in notes)


def warn(text: str) -> None:
    tell([(text, True)])


def _callers_level() -> int:
    frame, level = inspect.currentframe(), 0
    while frame is not None and str(frame.f_globals.get("__package__")).split(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    return level

"""Wording shared by errors, warnings and summaries."""

from __future__ import annotations

import difflib
import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

from proteonb.errors import MethodError, MissingExtraError, ProteonbError, ProteonbWarning

_silent: ContextVar[bool] = ContextVar("silent", default=False)


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Quote the first few items and count the rest."""
    quoted = [repr(str(item)) for item in items]
    rest = f" and {len(quoted) - limit:,} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + rest if quoted else "none"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Give a number with its noun: "1 protein", "1,200 proteins"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def nearest(name: object, choices: Iterable[object]) -> str | None:
    """Find the choice that a mistyped name most likely meant."""
    folded = {str(choice).casefold(): str(choice) for choice in choices}
    matches = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def with_we(entry: str) -> str:
    """Give a subject to a log entry of our own that starts with its verb: "Kept 5", "We kept 5"."""
    return f"We {entry[0].lower()}{entry[1:]}"


def as_prose(sentence: str) -> str:
    """Give a subject to one sentence of a reader's log, if it lacks one."""
    verbs = ("Read", "Dropped", "Took", "Gave", "Kept", "Skipped", "Matched", "Converted")
    return with_we(sentence) if sentence.partition(" ")[0] in verbs else sentence


def unknown(what: str, name: object, choices: Iterable[object]) -> str:
    """Say that a name is not among the choices, with a near match if there is one."""
    choices = list(choices)
    match = nearest(name, choices)
    hint = f" Did you mean {match!r}?" if match else ""
    return f"Unknown {what} {name!r}.{hint} Choose from: {listing(choices, limit=25)}."


def check_choice(
    what: str, name: object, choices: Iterable[object], error: type[ProteonbError] = MethodError
) -> None:
    """Raise unless the name is one of the choices."""
    choices = list(choices)
    if name not in choices:
        raise error(unknown(what, name, choices))


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back this thread's `warn`, for trial runs and for callers that show the cautions themselves."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def is_silenced() -> bool:
    """Tell whether `warn` is held back, so that the work of finding a warning can be saved."""
    return _silent.get()


def warn(message: str, category: type[ProteonbWarning] = ProteonbWarning) -> None:
    """Issue a ProteonbWarning that points at the user's own line."""
    if _silent.get():
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("proteonb"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with proteonb's {extra!r} extra. "
            f'In a clone of proteonb, run: pip install ".[{extra}]"'
        ) from error

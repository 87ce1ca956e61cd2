"""The errors and the warning that proteonb raises for a user's mistake."""

from __future__ import annotations

from collections.abc import Iterable

__all__ = [
    "CheckWarning",
    "DataError",
    "DesignError",
    "MethodError",
    "MissingExtraError",
    "ProteonbError",
    "ProteonbWarning",
    "ReadError",
    "ReportError",
    "SampleError",
    "ScaleError",
    "WriteError",
]


class Message(str):
    """The text of an error or a caution, which keeps its cause apart from advice to write Python.

    It reads as the cause followed by the advice. `options` names the arguments that it is about, so that the
    Explorer can show the cause and point to its own controls.
    """

    cause: str
    options: tuple[str, ...]

    def __new__(cls, cause: str, advice: str = "", option: str = "") -> Message:
        message = super().__new__(cls, f"{cause} {advice}" if advice else cause)
        message.cause = cause.rstrip(":;,.") + "." if advice else getattr(cause, "cause", cause)
        message.options = (option,) if option else getattr(cause, "options", ())
        return message

    @classmethod
    def of(cls, said: str | Exception) -> Message:
        """Give the text of an error or a caution, with any fields that it has."""
        text = said.args[0] if isinstance(said, Exception) and said.args else said
        return text if isinstance(text, Message) else cls(str(said))

    @classmethod
    def joined(cls, texts: Iterable[str]) -> Message:
        """Put texts one after another, with all their causes and options."""
        parts = [cls(text) for text in texts if text]
        message = cls(" ".join(parts))
        message.cause = " ".join(part.cause for part in parts)
        message.options = tuple(option for part in parts for option in part.options)
        return message


class ProteonbError(Exception):
    """Base of every error that a user can mend. The message names the cause and the next step."""

    def __init__(self, *args: object, advice: str = "", option: str = "") -> None:
        super().__init__(*([Message(str(args[0]), advice, option)] if advice or option else args))


class ReadError(ProteonbError, ValueError):
    """A file is absent, damaged, ambiguous or not in a known format."""


class WriteError(ProteonbError, OSError):
    """A file could not be written. What was there before is untouched."""


class DataError(ProteonbError, ValueError):
    """The values or their labels do not allow what was asked."""


class SampleError(ProteonbError, ValueError):
    """The sample sheet is malformed or does not match the table."""


class DesignError(ProteonbError, ValueError):
    """The groups, contrast or covariates do not allow the comparison."""


class ScaleError(ProteonbError, ValueError):
    """The values are on another scale than the step needs, as in a second log."""


class MethodError(ProteonbError, ValueError):
    """A method or option is unknown, or a parameter is out of range."""


class ReportError(ProteonbError, RuntimeError):
    """A notebook failed while a report was rendered."""


class MissingExtraError(ProteonbError, ImportError):
    """An optional dependency is not installed."""


class ProteonbWarning(UserWarning):
    """The work went on, but the user should know what was assumed or left out."""


class CheckWarning(ProteonbWarning):
    """The study fails a check that the test does not allow for. `proteonb.analyze` gives every check."""

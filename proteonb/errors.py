"""The errors and the warning that proteonb raises for a user's mistake."""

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


class ProteonbError(Exception):
    """Base of every error that a user can mend. The message names the cause and the next step."""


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

"""The declaration of a parameter, which also checks its values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from proteonb._core.history import plain
from proteonb._core.messages import listing
from proteonb.errors import MethodError

_KINDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text", list: "a list"}


@dataclass(frozen=True)
class Parameter:
    """One parameter of a method. Its default comes from the function's signature.

    Attributes
    ----------
    description
        One line, for tooltips and docs.
    kind
        ``bool``, ``int``, ``float``, ``str`` or ``list``; by default the type of the default.
    minimum, maximum
        Inclusive bounds of a number.
    choices
        The allowed values.
    default
        Filled in on registration. A parameter whose default is None also accepts None.
    """

    description: str = ""
    kind: type | None = None
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[object, ...] | None = None
    default: Any = None

    def check(self, value: Any, name: str) -> Any:
        """Return the value in its plain form, or raise a MethodError that calls it `name`."""
        if value is None and self.default is None:
            return None
        if self.kind in _KINDS:
            value = plain(value)
            if self.kind is float and type(value) is int:
                value = float(value)
            elif self.kind is int and type(value) is float and value.is_integer():
                value = int(value)
            elif self.kind is list and type(value) is str:
                value = [value]
            if type(value) is not self.kind or (isinstance(value, float) and not math.isfinite(value)):
                raise MethodError(f"{name} must be {_KINDS[self.kind]}, not {value!r}.")
        if self.choices is not None and value not in self.choices:
            raise MethodError(f"{name} must be one of {listing(self.choices)}, not {value!r}.")
        if self.minimum is not None and value < self.minimum:
            raise MethodError(f"{name} must be at least {self.minimum:g}, not {value!r}.")
        if self.maximum is not None and value > self.maximum:
            raise MethodError(f"{name} must be at most {self.maximum:g}, not {value!r}.")
        return value

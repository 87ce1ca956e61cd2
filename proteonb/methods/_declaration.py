"""The declaration of a method and of its parameters."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from proteonb._core.history import plain
from proteonb._core.messages import listing, unknown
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
    choices: tuple[Any, ...] | None = None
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


@dataclass(frozen=True)
class Method:
    """A registered method. `register` describes the attributes."""

    step: str
    name: str
    function: Callable[..., Any]
    title: str = ""
    description: str = ""
    code: str | None = None
    assumption: str | None = None
    citation: str = ""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    random: bool = False
    levels: tuple[str, ...] = ("protein", "ion", "psm")

    def resolve(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given parameters, and fill in the defaults of the rest."""
        for name in params:
            if not self.parameters:
                raise MethodError(f"{self.name!r} takes no parameters, but was given {name!r}.")
            if name not in self.parameters:
                raise MethodError(unknown(f"{self.name} parameter", name, self.parameters))
        return {
            name: spec.check(params[name], f"{self.name}'s {name}") if name in params else spec.default
            for name, spec in self.parameters.items()
        }

    def call(self, values: Any, params: Mapping[str, Any], **offered: Any) -> Any:
        """Call the function with its parameters, and with those of `offered` that it names."""
        wanted = {name: value for name, value in offered.items() if name in self._arguments}
        return self.function(values, **wanted, **params)

    @cached_property
    def _arguments(self) -> frozenset[str]:
        return frozenset(inspect.signature(self.function).parameters)

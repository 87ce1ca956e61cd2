"""The declaration of a method."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from proteonb._core.messages import unknown
from proteonb._core.parameters import Parameter
from proteonb.errors import MethodError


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

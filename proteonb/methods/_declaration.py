"""The declaration of a method."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from proteonb._core.levels import LEVELS, PROTEIN
from proteonb._core.messages import listing, unknown
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.design._design import Design
from proteonb.errors import DesignError, MethodError, ProteonbError, ScaleError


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
    input_scales: tuple[str, ...] | None = None
    normalizes: bool = False
    imputes_low: bool = False
    supports_covariates: bool = True
    supports_overall: bool = True
    supports_random: bool = False
    shift_invariant: bool = False
    expensive: bool = False
    models_depth: bool = False
    uses_background: bool = False

    def applies_to(self, level: str) -> bool:
        """Tell whether the method takes rows of a level. A method for proteins also takes sites."""
        return level in self.levels or (LEVELS[level].is_tested and PROTEIN.name in self.levels)

    def why_unsuitable(
        self, ds: Dataset, design: Design | None = None, *, scale: str | None = None
    ) -> str | None:
        """Say why the method cannot run on a Dataset, or return None if it can.

        `design` is the comparison to test. `scale` names the scale of the values that the method would get;
        for a transformation it is that of the raw layer.
        """
        try:
            self.check_suitable(ds, design, scale=scale)
        except ProteonbError as error:
            return str(error)
        return None

    def check_suitable(self, ds: Dataset, design: Design | None = None, *, scale: str | None = None) -> None:
        """Raise the reason that `why_unsuitable` gives, if there is one."""
        if not self.applies_to(ds.level):
            raise MethodError(
                f"{self.name!r} works on {' or '.join(self.levels)} data, and this Dataset holds {ds.noun}s."
            )
        scale = ds.scale_of("raw").name if self.step == "transform" else scale
        if scale and self.input_scales and scale not in self.input_scales:
            raise ScaleError(
                f"{self.name!r} needs values on the {' or '.join(self.input_scales)} scale, and these are "
                f"{scale}. Choose another transformation or another method."
            )
        if design is not None and self.step == "test":
            self._check_design(design)

    def _check_design(self, design: Design) -> None:
        if design.random and not self.supports_random:
            raise DesignError(
                f"{self.name!r} cannot fit the random term for {listing(design.random)}. If that column "
                "links samples across the groups, make it a fixed term. Otherwise merge each subject's "
                "samples first, or use the test 'mixed'."
            )
        if design.covariates and not self.supports_covariates:
            raise DesignError(
                f"{self.name!r} compares two groups and cannot adjust for {listing(design.covariates)}.",
                advice="Use method='limma', or leave the covariates out.",
                option="method",
            )
        if not design.numerator.any() and not self.supports_overall:
            raise DesignError(
                f"{self.name!r} compares two groups, and has no overall test and none for a term or a "
                "weighted contrast.",
                advice="Use method='limma', or name a pair of groups.",
                option="method",
            )

    def resolve(self, params: Mapping[str, object]) -> dict[str, Any]:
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

    def call(self, values: object, params: Mapping[str, object], **offered: object) -> Any:
        """Call the function with its parameters, and with those of `offered` that it names."""
        wanted = {name: value for name, value in offered.items() if name in self._arguments}
        return self.function(values, **wanted, **params)

    @cached_property
    def _arguments(self) -> frozenset[str]:
        return frozenset(inspect.signature(self.function).parameters)

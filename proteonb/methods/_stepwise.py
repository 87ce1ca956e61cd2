"""The declaration of stepwise ion-bias normalization. The work is in `proteonb.ion_bias`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from proteonb._core.parameters import Parameter
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.numerics import Array

SPAN = Parameter("The share of the common ions in each local fit", float, 0.05, 1, default=0.3)


@register(
    "normalize",
    "stepwise",
    title="stepwise ion-bias normalization",
    assumption="C",
    citation="Rudnick PA et al. (2014) Mol Cell Proteomics 13:1341",
    levels=("ion",),
    parameters={
        "variables": Parameter(
            "Which of the six variables and numeric annotations; by default the six", list
        ),
        "common": Parameter("Unchanged ions: 'all' (the default), 'invariant', or ion or protein ids", list),
        "reference": Parameter("The run to match; by default the trimmed mean of all", str),
        "span": SPAN,
    },
)
def _stepwise(
    values: Array,
    context: Context,
    variables: list[str] | None = None,
    common: list[Any] | None = None,
    reference: str | None = None,
    span: float = SPAN.default,
) -> Outcome:
    """Rank and remove each run's bias in retention time, m/z, charge, length and abundance."""
    from proteonb.ion_bias.internal import normalize_runs

    logged = context.scale.to_log2(values)
    outcome = normalize_runs(logged, context.dataset, variables, common, reference, span)
    return replace(outcome, values=context.scale.from_log2(outcome.values))

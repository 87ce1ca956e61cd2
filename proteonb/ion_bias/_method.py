"""Stepwise normalization as a method of `pp.normalize`. The registry imports this module on first use."""

from __future__ import annotations

from dataclasses import replace

from proteonb._core.parameters import Parameter
from proteonb.ion_bias._stepwise import SPAN
from proteonb.ion_bias._study import normalize_runs
from proteonb.methods import Context, Outcome, register
from proteonb.numerics import Array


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
    common: list[str] | None = None,
    reference: str | None = None,
    span: float = SPAN.default,
) -> Outcome:
    """Rank and remove each run's bias in retention time, m/z, charge, length and abundance."""
    logged = context.scale.to_log2(values)
    outcome = normalize_runs(logged, context.dataset, variables, common, reference, span)
    return replace(outcome, values=context.scale.from_log2(outcome.values))

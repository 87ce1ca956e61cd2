"""Normalizations that correct each value by its intensity or by its protein's pattern."""

from __future__ import annotations

import numpy as np

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.errors import DesignError
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._normalize import left_as_measured
from proteonb.methods._registry import register
from proteonb.methods._views import Change, additive, by_name, from_additive
from proteonb.numerics import Array, summaries
from proteonb.numerics.normalize import eigenms
from proteonb.numerics.normalize.quantiles import equalize_quantiles
from proteonb.numerics.progress import track
from proteonb.numerics.robust import robust_line

_SPAN = Parameter("Share of the proteins in each local fit", minimum=0.05, maximum=1)


def _smoothed(change: Change, values: Array, context: Context) -> Outcome:
    from proteonb.numerics.normalize.curves import MIN_CURVE_POINTS

    logs = additive(values, context.scale)
    sparse = summaries.count(logs, axis=0) < MIN_CURVE_POINTS
    cautions = left_as_measured(sparse, context, f"under {MIN_CURVE_POINTS} values")
    return Outcome(from_additive(change(logs), values, context.scale), cautions=cautions)


@register(
    "normalize",
    "cyclic_loess",
    title="cyclic loess normalization",
    code="CYC",
    assumption="C",
    citation="Ballman KV et al. (2004) Bioinformatics 20:2778",
    parameters={
        "variant": Parameter("Fit against the mean profile, or pair by pair", choices=("fast", "pairs")),
        "span": _SPAN,
        "rounds": Parameter("Passes over the samples", minimum=1, maximum=20),
        "spread_gaps": Parameter("For pairs: fit without any protein that has met a gap, as limma does"),
    },
)
def _cyclic_loess(
    values: Array,
    context: Context,
    variant: str = "fast",
    span: float = 0.7,
    rounds: int = 3,
    spread_gaps: bool = False,
) -> Outcome:
    """Remove each sample's intensity-dependent trend against the others, in several rounds."""
    from proteonb.numerics.normalize.curves import cyclic_loess, pairwise_loess

    if variant == "fast":
        return _smoothed(lambda logs: cyclic_loess(logs, span, rounds), values, context)
    in_turn = by_name(lambda logs: pairwise_loess(logs, span, rounds, spread_gaps), context)
    return _smoothed(in_turn, values, context)


@register(
    "normalize",
    "eigenms",
    title="EigenMS normalization",
    code="EIG",
    assumption="C",
    citation="Karpievitch YV et al. (2009) Bioinformatics 25:2573",
    random=True,
    parameters={
        "n_trends": Parameter("Trends to remove; by default the significant ones", int, minimum=0),
        "permutations": Parameter("Most shuffles used to test the trends", minimum=20, maximum=100_000),
        "alpha": Parameter("Significance level of a trend", minimum=0.001, maximum=0.5),
    },
)
def _eigenms(
    values: Array, context: Context, n_trends: int | None = None, permutations: int = 500, alpha: float = 0.05
) -> Outcome:
    """Remove patterns that many proteins share within the groups; each costs a degree of freedom."""
    groups = context.dataset.group_codes("EigenMS")
    spare = len(groups) - len(context.dataset.groups)
    if spare <= max(n_trends or 0, 1):
        raise DesignError(
            f"These groups leave {counted(spare, 'degree')} of freedom. EigenMS needs one for each trend, "
            "and the test one more. Ask for fewer trends, or use another normalization."
        )
    logs = additive(values, context.scale)
    trends = eigenms.find_trends(logs, groups, n_trends, permutations, alpha, context.rng())
    lost = trends.shape[1]
    summary = f"Removed {counted(lost, 'trend')}; tests lose as many degrees of freedom."
    result = from_additive(eigenms.remove_trends(logs, groups, trends), values, context.scale)
    details = {"lost_df": lost, "trends": trends.T}
    return Outcome(result, summary=summary if lost else "Found no trend to remove.", details=details)


@register(
    "normalize",
    "lowess",
    title="lowess normalization",
    code="LOW",
    assumption="C",
    citation="Yang YH et al. (2002) Nucleic Acids Res 30:e15",
    parameters={
        "span": _SPAN,
        "iterations": Parameter("Passes that discount outliers", minimum=0, maximum=20),
    },
)
def _lowess(values: Array, context: Context, span: float = 2 / 3, iterations: int = 3) -> Outcome:
    """Remove each sample's intensity-dependent trend against the median profile."""
    from proteonb.numerics.normalize.curves import lowess_to_median

    return _smoothed(lambda logs: lowess_to_median(logs, span, iterations), values, context)


@register(
    "normalize",
    "quantile",
    title="quantile normalization",
    code="QUA",
    assumption="C",
    citation="Bolstad BM et al. (2003) Bioinformatics 19:185",
)
def _quantile(values: Array, context: Context) -> Array:
    """Give every sample the same distribution."""
    if context.scale.name != "counts":
        return equalize_quantiles(values)
    return np.where(values == 0, 0.0, equalize_quantiles(np.where(values == 0, np.nan, values)))


@register("normalize", "rlr", title="robust linear regression normalization", code="RLR", assumption="C")
def _rlr(values: Array, context: Context) -> Outcome:
    """Undo each sample's robust straight line against the median profile."""
    logs = additive(values, context.scale)
    profile = summaries.median(logs, axis=1)
    intercepts, slopes = np.array([robust_line(profile, column) for column in track(logs.T, "RLR")]).T
    # A flat or falling line would blow the sample up or turn it over.
    unfit = ~(slopes > 0.01) | (summaries.count(logs, axis=0) < 3)
    intercepts[unfit], slopes[unfit] = 0.0, 1.0
    return Outcome(
        from_additive((logs - intercepts) / slopes, values, context.scale),
        details={"intercepts": intercepts, "slopes": slopes},
        cautions=left_as_measured(unfit, context, "no rising line"),
    )

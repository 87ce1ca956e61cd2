"""The test for spectral counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from proteonb._core.messages import counted, listing
from proteonb.design._design import Design
from proteonb.errors import DataError, ScaleError
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._moderated import PARAMETERS, DescribedFit, conclude
from proteonb.methods._registry import register
from proteonb.numerics import Array


@register(
    "test",
    "counts",
    title="a quasi-likelihood negative binomial test",
    citation="Lund SP et al. (2012) Stat Appl Genet Mol Biol 11(5):8",
    models_depth=True,
    parameters={name: PARAMETERS[name] for name in ("robust", "min_fold_change")},
)
def _counts(
    values: Array,
    design: Design,
    context: Context,
    robust: bool = False,
    min_fold_change: float | None = None,
) -> TestResult:
    """Negative binomial test of the raw spectral counts, allowing for each sample's depth."""
    described = context._once(("counts", robust), lambda: _fit(design, context, robust))
    limit = None if min_fold_change is None else float(np.log2(min_fold_change))
    return replace(conclude(described, design, limit), in_log2=True)


def _fit(design: Design, context: Context, robust: bool) -> DescribedFit:
    from proteonb.numerics.linear.counts import counts_fit

    ds = context.dataset
    if (scale := ds.scale_of("raw").name) != "counts":
        raise ScaleError(
            f"'counts' needs spectral counts, and the raw values are on the {scale} scale.",
            advice="Use method='limma' or, if they are counts, load them with scale='counts'.",
            option="method",
        )
    counts = ds.to_numpy("raw")
    if (empty := ~(counts > 0).any(axis=0)).any():
        raise DataError(
            f"There are no counts in {listing(ds.sample_names[empty])}, so its depth is unknown.",
            advice="Leave it out with ds.select.",
            option="select",
        )
    fit = counts_fit(counts, design.matrix, design.contrast, robust=robust)
    sentences = [
        "The test used the raw counts, with each sample's depth as an offset (the trimmed mean of M-values "
        "of the well-counted proteins), a dispersion that followed abundance, and quasi-dispersions "
        "moderated by empirical Bayes."
    ]
    if n_blank := int(np.isnan(counts).sum()):
        sentences.append(f"It took {counted(n_blank, 'empty cell')} as zero.")
    depth = np.exp(fit.offsets - fit.offsets.mean())
    return DescribedFit(fit, sentences, {"depth": dict(zip(ds.sample_names, depth.tolist(), strict=True))})

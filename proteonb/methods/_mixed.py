"""The test for samples that are not independent: several from one subject, or from one plex."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from proteonb._core.messages import counted, listing
from proteonb._core.parameters import Parameter
from proteonb.design._design import Design
from proteonb.errors import DesignError, Message
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._moderated import (
    PARAMETERS,
    DescribedFit,
    FitOptions,
    as_difference,
    conclude,
    precision_options,
)
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries
from proteonb.numerics.linear.moderated import moderated_fit

_NO_RANDOM_TERM = Message(
    "The design has no random term, so the samples were taken to be independent.",
    "If several come from one subject, name its column, as in design='~ group + (1|subject)'.",
    "design",
)


@register(
    "test",
    "mixed",
    title="a linear mixed model",
    citation="Kuznetsova A, Brockhoff PB, Christensen RHB (2017) J Stat Softw 82:13",
    supports_random=True,
    parameters={**PARAMETERS, "moderate": Parameter("Shrink the variances towards those of all proteins")},
)
def _mixed(
    values: Array,
    design: Design,
    context: Context,
    trend: bool = True,
    robust: bool = False,
    min_fold_change: float | None = None,
    sample_weights: bool = False,
    peptide_prior: bool = False,
    moderate: bool = True,
) -> TestResult:
    """Mixed model with random intercepts, such as (1|subject), for repeated and technical measurements."""

    def fit() -> DescribedFit:
        # An imputed value is unrelated to its subject's other values, and would pass for noise within it.
        imputed = context.dataset.imputed_mask()
        measured = np.where(imputed, np.nan, values)
        options = precision_options(
            measured,
            design,
            context,
            trend=trend and moderate,
            robust=robust,
            sample_weights=sample_weights,
            peptide_prior=peptide_prior and moderate,
        )
        if imputed.any():
            options.sentences.append(f"The fit left out {counted(int(imputed.sum()), 'imputed value')}.")
        return fit_mixed(measured, design, options, moderate)

    described = context._once(("mixed", trend, robust, sample_weights, peptide_prior, moderate), fit)
    result = conclude(described, design, as_difference(min_fold_change, values, design, context))
    return result if design.random else replace(result, cautions=(_NO_RANDOM_TERM,))


def fit_mixed(values: Array, design: Design, options: FitOptions, moderate: bool) -> DescribedFit:
    """Fit a design's random terms, and describe the model."""
    from proteonb.numerics.linear.mixed import mixed_fit

    _check_terms(design)
    moderation = "were moderated across proteins by empirical Bayes" if moderate else "were not moderated"
    if not design.random:
        plain = moderated_fit(values, design.matrix, design.contrast, moderate=moderate, **options.arguments)
        sentence = f"The model had no random term, and its variances {moderation}."
        return DescribedFit(plain, [sentence, *options.sentences], options.details)

    terms = list(design.random.values())
    fit = mixed_fit(values, design.matrix, design.contrast, terms, moderate=moderate, **options.arguments)
    sentence = (
        "The model was fitted to the measured values by REML, with Satterthwaite's degrees of freedom, and "
        f"its variances {moderation}."
    )
    total = fit.variance + np.nansum(fit.term_variances, axis=1)
    shares = summaries.median(summaries.divide(fit.term_variances, total[:, None]), axis=0)
    details = {"variance_shares": dict(zip(design.random, shares.tolist(), strict=True)), **options.details}
    return DescribedFit(fit, [sentence, *options.sentences], details)


def _check_terms(design: Design) -> None:
    """Refuse random terms that cannot be fitted together. `build_model` has checked each on its own."""
    from proteonb.numerics.linear.mixed import MAX_TERMS
    from proteonb.numerics.linear.mixed_sums import indicators

    def rank(terms: list[str]) -> int:
        columns = np.hstack([design.matrix, *(indicators(design.random[term]) for term in terms)])
        return int(np.linalg.matrix_rank(columns, rtol=1e-7))

    # The term with fewer levels comes first, as it may contain the other.
    names = sorted(design.random, key=lambda name: len(np.unique(design.random[name])))
    if len(names) < 2:
        return
    if len(names) > MAX_TERMS:
        reason = "a mixed model takes at most two"
    elif rank(names) == rank(names[:1]):
        reason = "they divide the samples in the same way"
    elif rank(names) == len(design.matrix):
        reason = "they leave nothing to estimate the noise from"
    else:
        return
    working = " + ".join(["~ group", *design.covariates, f"(1|{names[-1]})"])
    raise DesignError(
        f"The random terms {listing(names)} cannot be fitted together: {reason}. Leave one out, as in "
        f"{working!r}."
    )

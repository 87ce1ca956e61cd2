"""The test that counts gaps as evidence in place of imputing them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.design.internal import Design
from proteonb.errors import DesignError, ScaleError
from proteonb.methods._interface import Context, TestResult
from proteonb.methods._registry import register
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.least_squares import fit_rows
from proteonb.numerics.linear.moderated import moderated_fit
from proteonb.numerics.linear.moderation import treat

if TYPE_CHECKING:
    from proteonb.numerics.linear.censored import MarginTest

_FEWEST_GAPPED = 20


@dataclass(frozen=True)
class _Fit:
    """All that does not depend on the minimum fold change, in log2 units."""

    estimate: Array
    error: Array
    df: Array
    gapped: Mask
    test_gapped: MarginTest | None
    details: dict[str, float]


@register(
    "test",
    "dropout",
    title="a moderated likelihood-ratio test with abundance-dependent dropout",
    citation="after Ahlmann-Eltze C, Anders S (2019) bioRxiv 661496",
    parameters={
        "min_fold_change": Parameter("Test for a change beyond this ratio, such as 1.2", float, minimum=1)
    },
)
def _dropout(
    values: Array, design: Design, context: Context, min_fold_change: float | None = None
) -> TestResult:
    """Moderated t-test that treats gaps as censored: evidence of low abundance, and never imputed."""
    unit = context.scale.log2_per_unit
    if unit is None:
        raise ScaleError(
            f"The dropout test needs logged values, and these are {context.scale.label}. Use log2."
        )
    if not design.numerator.any():
        raise DesignError("The dropout test compares two groups. Use limma for an overall test.")
    fit = context._once("dropout", lambda: _fit(values, design, context))
    estimate, margin = fit.estimate.copy(), float(np.log2(min_fold_change or 1))
    statistic, p_value = treat(estimate, fit.error, fit.df, margin)
    summary = "Too few proteins have gaps to learn from, so only measured values were used."
    if fit.test_gapped:
        estimate[fit.gapped], statistic[fit.gapped], p_value[fit.gapped] = fit.test_gapped(margin)
        summary = f"Gaps counted as evidence for {counted(int(fit.gapped.sum()), 'protein')}."
    return TestResult(
        p_value, statistic, estimate / unit, fit.error / unit, fit.df, summary=summary, details=fit.details
    )


def _fit(values: Array, design: Design, context: Context) -> _Fit:
    from proteonb.numerics.linear.censored import Evidence, censored_test
    from proteonb.numerics.linear.detection import fit_detection

    values = context.scale.to_log2(values)
    values[context.dataset.imputed_mask()] = np.nan
    abundance = summaries.mean(values, axis=1)
    fit = moderated_fit(values, design.matrix, design.contrast, lost_df=design.lost_df, abundance=abundance)
    estimate, error, df = fit.estimate, fit.error, fit.df
    sides = design.denominator, design.numerator
    sizes = np.array([side.sum() for side in sides], dtype=float)
    level = np.array([summaries.mean(values[:, side], axis=1) for side in sides])
    seen = _seen(~np.isnan(values), design, sizes)
    present = ~np.isnan(level).all(axis=0)
    gapped = present & (seen.sum(axis=0) < sizes.sum() - 1e-6) & (df > 0) & ~(error == 0)
    if gapped.sum() < _FEWEST_GAPPED:
        return _Fit(estimate, error, df, gapped, None, {})
    filled = np.where(np.isnan(level), level[::-1], level)
    detection = fit_detection(filled[:, present], seen[:, present], sizes)
    evidence = Evidence(estimate[gapped], error[gapped], df[gapped], seen[:, gapped], level[:, gapped])
    details = {"detection_slope": detection.slope, "detection_spread": detection.spread}
    return _Fit(estimate, error, df, gapped, censored_test(evidence, sizes, detection), details)


def _seen(measured: Mask, design: Design, sizes: Array) -> Array:
    """Count the measured values of each side, less any difference that the covariates explain."""
    seen = np.array(
        [measured[:, side].sum(axis=1) for side in (design.denominator, design.numerator)], dtype=float
    )
    if not design.covariates:
        return seen
    plain = seen[1] / sizes[1] - seen[0] / sizes[0]
    adjusted = fit_rows(measured.astype(float), design.matrix, design.contrast).estimate[:, 0]
    explained = plain - np.clip(adjusted, np.minimum(plain, 0), np.maximum(plain, 0))
    moved = explained * sizes.prod() / sizes.sum()
    return seen + np.array([moved, -moved])

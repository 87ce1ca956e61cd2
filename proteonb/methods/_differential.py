"""Tests of differential abundance."""

from __future__ import annotations

import numpy as np
from scipy import special

from proteonb.methods._declaration import Parameter
from proteonb.methods._interface import Design, TestResult
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries
from proteonb.numerics.linear_model import fit_rows
from proteonb.numerics.moderation import moderate


@register(
    "test",
    "limma",
    title="moderated t-test",
    citation="Smyth GK (2004) Stat Appl Genet Mol Biol 3:3",
    parameters={"trend": Parameter("Let the expected variance depend on abundance")},
)
def _limma(values: Array, design: Design, trend: bool = False) -> TestResult:
    """Moderated t-test: each protein borrows a variance estimate from all the others."""
    fit = fit_rows(values, design.matrix, design.contrast, design.lost_df)
    prior = moderate(fit.variance, fit.df, summaries.mean(values, axis=1) if trend else None)
    error = np.sqrt(fit.unscaled_covariance[:, 0, 0] * prior.variance)
    statistic = summaries.divide(fit.estimate[:, 0], error)
    p_value = 2 * special.stdtr(prior.total_df, -np.abs(statistic))
    details = {"prior_df": prior.df}
    return TestResult(p_value, statistic, fit.estimate[:, 0], error, prior.total_df, details=details)

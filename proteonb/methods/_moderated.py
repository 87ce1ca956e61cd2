"""What the moderated tests share: their options, and the way from a fit to a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb._core.parameters import Parameter
from proteonb.design._design import Design
from proteonb.errors import DataError, DesignError
from proteonb.methods._interface import Context, TestResult
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.group_variances import group_variance_fit
from proteonb.numerics.linear.moderated import ModeratedFit, moderated_fit

PARAMETERS = {
    "trend": Parameter("Let the expected variance depend on abundance"),
    "robust": Parameter("Keep a few very variable proteins from distorting the prior"),
    "min_fold_change": Parameter("Test for a change beyond this ratio, such as 1.2", float, minimum=1),
    "sample_weights": Parameter("Give noisy samples less weight"),
    "peptide_prior": Parameter("Let the expected variance depend on the number of peptides"),
}
_OWN_VARIANCES = "Each group had its own moderated variance, with Satterthwaite's degrees of freedom."
# The annotations that count a protein's evidence, best first, with their names in prose.
_EVIDENCE_COLUMNS = {"n_peptides": "peptides", "n_psms": "PSMs", "n_ions": "ions"}


@dataclass(frozen=True)
class DescribedFit:
    """A fit, with sentences for the methods paragraph and values for the record."""

    fit: ModeratedFit
    sentences: Sequence[str] = ()
    details: Mapping[str, object] = field(default_factory=dict)


class FitArguments(TypedDict, total=False):
    """Keywords of `moderated_fit`."""

    lost_df: int
    robust: bool
    abundance: Array
    weights: Array
    n_peptides: Array
    apart: Mask


@dataclass
class FitOptions:
    """What a fit is told about its values' precision, and how the methods paragraph says so."""

    arguments: FitArguments
    sentences: list[str] = field(default_factory=list)
    details: dict[str, object] = field(default_factory=dict)


def precision_options(
    values: Array,
    design: Design,
    context: Context,
    *,
    trend: bool,
    robust: bool,
    sample_weights: bool,
    peptide_prior: bool,
) -> FitOptions:
    """Turn a test's parameters into the arguments of its fit."""
    options = FitOptions({"lost_df": design.lost_df, "robust": robust})
    if trend:
        abundance, undo = summaries.mean(values, axis=1), context.scale.undo
        # Centring hides the abundance.
        options.arguments["abundance"] = abundance if undo is None else abundance * undo[:, 1] + undo[:, 0]
    if sample_weights:
        _add_sample_weights(options, values, design, context)
    if peptide_prior:
        options.arguments["n_peptides"], noun = peptide_counts(context)
        options.sentences.append(
            f"The prior variance depended on the number of {noun} (Zhu Y et al. (2020) Mol Cell Proteomics "
            "19:1047)."
        )
    return options


def _add_sample_weights(options: FitOptions, values: Array, design: Design, context: Context) -> None:
    from proteonb.numerics.linear.mixed_sums import indicators
    from proteonb.numerics.linear.sample_weights import sample_weights

    # The weights apply to the residual variance, so random terms are fitted here as fixed ones.
    fixed = np.hstack([design.matrix, *map(indicators, design.random.values())])
    weights = context._once_per_dataset("sample weights", lambda: sample_weights(values, fixed))
    names = context.dataset.sample_names
    options.arguments["weights"] = weights
    options.details["sample_weights"] = dict(zip(names, weights.tolist(), strict=True))
    options.sentences.append(
        "Samples were weighted by their estimated precision (Ritchie ME et al. (2006) BMC Bioinformatics "
        f"7:261); the weights ranged from {weights.min():.2g} ({names[int(weights.argmin())]}) to "
        f"{weights.max():.2g}."
    )


def peptide_counts(context: Context) -> tuple[Array, str]:
    """Give each row's number of peptides, or else of PSMs or ions, and the name of what was counted."""
    features = layers.feature_table(context.dataset)
    for column, noun in _EVIDENCE_COLUMNS.items():
        if column in features:
            counts = pd.to_numeric(features[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
            if (usable := np.isfinite(counts) & (counts > 0)).any():
                return np.where(usable, counts, np.nan), noun
    raise DataError(
        f"peptide_prior=True needs a count for each {context.dataset.noun}, and ds.features has none under "
        f"{listing(_EVIDENCE_COLUMNS)}. Read a table with peptide counts, roll up from ions,",
        advice="or use trend=True.",
        option="peptide_prior",
    )


def fit_fixed(
    values: Array, design: Design, context: Context, options: FitOptions, group_variances: bool
) -> DescribedFit:
    """Fit a model without random terms, with one variance or with one for each group."""
    model = values, design.matrix, design.contrast
    if not group_variances:
        return DescribedFit(moderated_fit(*model, **options.arguments), options.sentences, options.details)
    in_sheet = context.dataset.group_codes("group_variances=True")
    fit = group_variance_fit(
        *model, in_sheet if design.groups is None else design.groups, **options.arguments
    )
    return DescribedFit(fit, [_OWN_VARIANCES, *options.sentences], options.details)


def conclude(described: DescribedFit, design: Design, limit: Array | float | None) -> TestResult:
    """Test a fit's contrast against zero or against ±limit, or test its contrasts jointly."""
    fit, summary = described.fit, " ".join(described.sentences)
    details = {"prior_df": fit.prior_df, **described.details}
    if design.is_joint:
        if limit is not None:
            raise DesignError("min_fold_change applies to one difference, not to an F-test. Name a pair.")
        statistic, p_value = fit.f_test()
        return TestResult(p_value, statistic, summary=summary, details=details)
    statistic, p_value = fit.t_test() if limit is None else fit.treat(limit)
    return TestResult(p_value, statistic, fit.estimate, fit.error, fit.df, summary=summary, details=details)


def as_difference(
    fold_change: float | None, values: Array, design: Design, context: Context
) -> Array | float | None:
    """Express a ratio on the tested scale; off the log scales, at each protein's own level."""
    if fold_change is None:
        return None
    scale, step = context.scale, float(np.log2(fold_change))
    if scale.log2_per_unit is not None:
        return step / scale.log2_per_unit
    compared = design.numerator | design.denominator
    columns = compared if compared.any() else slice(None)
    level = context._once("level", lambda: summaries.mean(scale.to_log2(values[:, columns]), axis=1))
    high, low = (scale.from_log2(level[:, None] + shift) for shift in (step / 2, -step / 2))
    return (high - low)[:, 0]

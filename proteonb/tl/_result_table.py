"""Laying a test's result out as a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from proteonb._core import layers
from proteonb._core.levels import SITE
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question
from proteonb.design._design import Design
from proteonb.methods import Context, TestResult
from proteonb.methods._interface import once
from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.linear.least_squares import fit_rows

_ANNOTATIONS = ("gene", "description")
_SITE_ANNOTATIONS = ("protein", "residue", "position")


def effect_sizes(context: Context, design: Design, result: TestResult) -> tuple[Array, Array]:
    """Give each row's difference on the tested scale, and its log2 ratio."""
    ds = context.dataset

    def least_squares(values: Array) -> Array:
        return fit_rows(values, design.matrix, design.contrast).estimate[:, 0]

    difference = least_squares(ds.to_numpy()) if result.difference is None else result.difference
    unit = _log2_per_unit(ds, result)
    if unit is None:  # Off the log scales, no constant turns a difference into a ratio.
        return difference, once(context, "log2fc", lambda: least_squares(ds.to_log2()))
    return difference, difference * unit


def log2_error(ds: Dataset, result: TestResult) -> Array | None:
    """Give the standard errors in log2 units, if the test has them and the scale allows it."""
    unit = _log2_per_unit(ds, result)
    if unit is None or result.standard_error is None or result.df is None:
        return None
    return result.standard_error * unit


def _log2_per_unit(ds: Dataset, result: TestResult) -> Array | float | None:
    return 1.0 if result.in_log2 else ds.scale_of().log2_per_unit


def interval(ds: Dataset, result: TestResult, log2fc: Array) -> tuple[Array, Array]:
    """Give the ends of the 95% interval of each log2 ratio. Where there is only a bound, one is infinite."""
    margin = np.full(len(log2fc), np.nan)
    if (error := log2_error(ds, result)) is not None and result.df is not None:
        levels, level_of = np.unique(result.df, return_inverse=True)
        margin = special.stdtrit(levels, 0.975)[level_of] * error
        # A protein without any scatter cannot be tested, and has no interval either.
        margin[~(margin > 0)] = np.nan
    low, high = log2fc - margin, log2fc + margin
    if result.log2_bound is not None:
        has_bound = ~np.isnan(result.log2_bound)
        low = np.where(has_bound, np.where(log2fc > 0, result.log2_bound, -np.inf), low)
        high = np.where(has_bound, np.where(log2fc > 0, np.inf, result.log2_bound), high)
    return low, high


def count_values(ds: Dataset, groups: Sequence[str], question: Question) -> dict[str, Codes]:
    """Count each row's measured and imputed values in each of some groups."""
    masks = {"observed": ds.observed_mask(), "imputed": ds.imputed_mask()}
    if question.members:
        return {
            f"n_{kind}_{name}": mask[:, samples].sum(axis=1)
            for kind, mask in masks.items()
            for name, samples in question.members.items()
        }
    if not ds.groups:
        return {f"n_{kind}": mask.sum(axis=1) for kind, mask in masks.items()}
    codes, asked = ds.group_codes(), question.samples(ds)
    return {
        f"n_{kind}_{name}": mask[:, asked & (codes == code)].sum(axis=1)
        for kind, mask in masks.items()
        for code, name in enumerate(ds.groups)
        if name in groups
    }


def _joint_effects(
    ds: Dataset, design: Design, question: Question, result: TestResult
) -> tuple[Array, Array, dict[str, Array]]:
    """Give the largest of several effects, on the tested scale and in log2. Groups also get one each."""
    differences, ratios = (
        fit_rows(values, design.matrix, design.contrast).estimate for values in (ds.to_numpy(), ds.to_log2())
    )
    if result.log2_filled is not None:
        ratios = fit_rows(result.log2_filled, design.matrix, design.contrast).estimate
        differences = ratios / np.reshape(np.asarray(_log2_per_unit(ds, result)), (-1, 1))
    largest = np.arange(len(ratios)), np.argmax(np.nan_to_num(np.abs(ratios), nan=-1), axis=1)
    by_group = {}
    if question.term in (None, "group") and not question.settings and ratios.shape[1] == len(ds.groups) - 1:
        baseline = question.baselines.get("group", ds.groups[0])
        others = [group for group in ds.groups if group != baseline]
        by_group = {f"log2fc_{group}": column for group, column in zip(others, ratios.T, strict=True)}
    return differences[largest], ratios[largest], by_group


def tabulate(
    ds: Dataset, question: Question, design: Design, result: TestResult, counts: Mapping[str, Codes]
) -> pd.DataFrame:
    """Give a row for each protein. One without a measured value in the question's groups has no numbers."""
    by_group: dict[str, Array] = {}
    if design.is_joint:
        difference, log2fc, by_group = _joint_effects(ds, design, question, result)
        low = high = np.full(len(log2fc), np.nan)
    else:
        difference, log2fc = effect_sizes(Context(ds, ds.scale_of()), design, result)
        if result.log2_filled is not None:
            stand_in = fit_rows(result.log2_filled, design.matrix, design.contrast).estimate[:, 0]
            log2fc = np.where(np.isnan(log2fc), stand_in, log2fc)
        low, high = interval(ds, result, log2fc)
    estimates = {
        "log2fc": log2fc,
        "ci_low": low,
        "ci_high": high,
        "p_value": result.p_value,
        "fdr": result.fdr,
        "statistic": np.nan if result.statistic is None else result.statistic,
        "difference": difference,
        "mean_log2": summaries.mean(ds.to_log2(), axis=1),
        **by_group,
    }
    # Groups × proteins: whether the protein was measured in the group.
    present = (
        np.array([counts[f"n_observed_{name}"] for name in question.groups] or [counts["n_observed"]]) > 0
    )
    in_one_group = (present.sum(axis=0) == 1) & (len(present) > 1)
    features = layers.feature_table(ds)
    annotations = _ANNOTATIONS if ds.level != SITE.name else _SITE_ANNOTATIONS + _ANNOTATIONS
    columns = {
        **{name: features[name].to_numpy() for name in annotations if name in features},
        **{name: np.where(present.any(axis=0), column, np.nan) for name, column in estimates.items()},
        **counts,
        "only_in": np.array(["", *question.groups], dtype=object)[
            (1 + present.argmax(axis=0)) * in_one_group
        ],
        "contrast": design.label,
        **({"direction": question.direction} if question.direction else {}),
    }
    if "n_peptides" in features:
        columns["n_peptides"] = features["n_peptides"].to_numpy()
    return pd.DataFrame(columns, index=ds.ids.copy())
